/** The option `intercept`: which machine has the calls under a directory, and from when to when. */
import nodeFs from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { InputError } from '../../../messages/host-errors';
import { type FileSystem, runnerOf } from '../../fs';
import { Dir } from '../../fs/directory';
import type { Interception } from '../../fs/platform';
import { Dirent, Stats } from '../../fs/stats';
import { followOnHost } from './locate';
import { route } from './route';
import { type Claim, findSwitchboard, type Switchboard } from './switchboard';

/** Throws `InputError` unless `path` can be intercepted. */
export function requireInterceptable(path: string): Switchboard {
  if (typeof path !== 'string' || !isAbsolute(path) || path.includes('\0')) {
    throw new InputError(`intercept ${JSON.stringify(path)}: it must be an absolute path`);
  }
  const board = findSwitchboard();
  if (board) return board;
  throw new InputError(
    "intercept needs 'bgfsck/register', loaded before any library that uses node:fs",
  );
}

/** Gives a directory back to the host, once nothing that used it on a machine can still be running. */
export function releasePath(path: string): void {
  const board = findSwitchboard();
  if (!board) return;
  const released = resolve(path);
  board.roots.delete(released);
  board.claims = board.claims.filter((claim) => claim.path !== released);
}

/** `machineFs` is not called until a call needs the machine. */
export function makeClaim(board: Switchboard, given: string, machineFs: () => FileSystem): Claim {
  const path = resolve(given);
  let used: FileSystem | undefined;
  return {
    path,
    realPath: followOnHost(board, path),
    fs() {
      used ??= machineFs();
      runnerOf(used).givenDirectory = path;
      return used;
    },
    holds: (descriptor) => used !== undefined && runnerOf(used).holds(descriptor),
  };
}

export function beginClaim(board: Switchboard, claim: Claim): void {
  board.route = (member, args, onHost) => route(board, member, args, onHost);
  board.roots.set(claim.path, { path: claim.path, realPath: claim.realPath });
  board.claims.unshift(claim);
  passForNodes();
}

/** Makes `stats instanceof fs.Stats` true of a machine's too, and likewise for directories. */
function passForNodes(): void {
  const isInstance = Function.prototype[Symbol.hasInstance];
  for (const [name, Own] of Object.entries({ Dir, Dirent, Stats })) {
    const Nodes = nodeFs[name as 'Stats'];
    Object.defineProperty(Nodes, Symbol.hasInstance, {
      configurable: true,
      value(this: unknown, value: unknown): boolean {
        return isInstance.call(this, value) || (this === Nodes && value instanceof Own);
      },
    });
  }
}

/** The directory stays among the roots, so that a stray call cannot change the host's. */
export function endClaim(board: Switchboard, claim: Claim): void {
  board.claims = board.claims.filter((other) => other !== claim);
}

/** For `boot`. Systems need no closing, so a machine takes the place of any other that had the path. */
export function interceptForMachine(path: string, fs: FileSystem): Interception {
  const board = requireInterceptable(path);
  const claim = makeClaim(board, path, () => fs);
  const resume = (): void => {
    releasePath(path);
    beginClaim(board, claim);
  };
  claim.fs();
  resume();
  return { path: claim.path, resume, end: () => endClaim(board, claim) };
}
