/** Sends one call of the wrapped `node:fs` to the host or to a machine, by its paths or its descriptor. */
import fs from 'node:fs';
import { resolve } from 'node:path';
import { SystemError } from '../../../messages/errors';
import { InputError } from '../../../messages/host-errors';
import type { SyncCalls } from '../../fs';
import { isPath, pathOf } from '../../fs/arguments';
import { splitCallback } from '../../fs/callbacks';
import { mayChange, ON_LINK, ON_TWO_PATHS } from '../../fs/calls';
import { type CopyArguments, copyTree, copyTreeSync } from '../../fs/copy-tree';
import { FIRST_DESCRIPTOR } from '../../fs/descriptor-table';
import { FileError, isArgumentError, notSimulated } from '../../fs/errors';
import { platform } from '../../fs/platform';
import { followOnHost, isUnder, locate } from './locate';
import { captureStack } from './source';
import type { AnyFunction, Claim, Member, Root, Switchboard } from './switchboard';

interface Call {
  readonly member: Member;
  /** Without `Sync`, `promises` or `native`. */
  readonly name: string;
  readonly form: 'sync' | 'callback' | 'promise';
  readonly args: readonly unknown[];
}

/** A path among a call's arguments. One of the host's has no `root`. */
interface Operand {
  readonly index: number;
  readonly path: string;
  readonly root?: Root | Claim;
}

/** They take no callback, though their names do not end in `Sync`. */
const WITHOUT_CALLBACK = /^(create(Read|Write)Stream|watch|(un)?watchFile)$/;
/** What Node's module loaders call. */
const LOADING = /^(open|readFile|realpath)$/;

export function route(
  board: Switchboard,
  member: Member,
  args: readonly unknown[],
  onHost: () => unknown,
): unknown {
  const call = callOf(member, args);
  const routine = board.routine?.getStore();
  const claims = routine ? [routine, ...board.claims] : board.claims;

  const descriptor = descriptorIn(call);
  if (descriptor !== undefined) {
    if (descriptor < FIRST_DESCRIPTOR) return onHost();
    // A descriptor that no machine holds gets EBADF, from whichever is asked.
    const holder = claims.find((claim) => claim.holds(descriptor)) ?? routine;
    return holder ? onMachine(holder, call, []) : onHost();
  }

  const operands = operandsOf(board, [...claims, ...board.roots.values()], call);
  const intercepted = operands.find(({ root }) => root);
  if (!intercepted?.root) {
    const above = routine && operands.find(({ path }) => wouldRemove(board, call, path, routine));
    if (!above) return onHost();
    return fail(call, refusal(call, above, `it holds ${routine.path}, which is intercepted`));
  }
  const { root, path } = intercepted;
  if (LOADING.test(call.name) && board.host.existsSync(path) && isLoadingModule()) return onHost();
  if (operands.some((operand) => operand.root !== root)) return across(call, operands);
  if ('fs' in root) return onMachine(root, call, operands);

  // The machine has gone. A test may now look at the host's directory, but nothing may change it.
  if (!mayChange(call.name, args)) return onHost();
  const reason = `${root.path} was intercepted, and its machine has gone (see releasePath)`;
  return fail(call, refusal(call, intercepted, reason));
}

function callOf(member: Member, args: readonly unknown[]): Call {
  if (member[0] === 'promises') return { member, name: member[1], form: 'promise', args };
  const name = member[0].replace(/Sync$/, '');
  if (name === 'openAsBlob') return { member, name, form: 'promise', args };
  const isSync = name !== member[0] || WITHOUT_CALLBACK.test(name);
  return { member, name, form: isSync ? 'sync' : 'callback', args };
}

/** A call may be given a descriptor or a `FileHandle`, and a stream has either among its options. */
function descriptorIn({ name, args }: Call): number | undefined {
  const fdOf = (holder: unknown): unknown => (holder as { fd?: unknown } | null | undefined)?.fd;
  const file = name.endsWith('Stream') ? fdOf(args[1]) : args[0];
  const descriptor = fdOf(file) ?? file;
  return typeof descriptor === 'number' ? descriptor : undefined;
}

/** None, if a path is so wrong that the host's function will throw before it does anything. */
function operandsOf(board: Switchboard, roots: readonly Root[], { name, args }: Call): Operand[] {
  // The target of a symbolic link is only text.
  const indexes = name === 'symlink' ? [1] : ON_TWO_PATHS.has(name) ? [0, 1] : [0];
  // A prefix names no file until it has its ending.
  const ending = name.startsWith('mkdtemp') ? 'X' : '';
  if (!indexes.every((index) => isPath(args[index]))) return [];
  try {
    return indexes.map((index) => {
      const given = pathOf(args[index]);
      const found = locate(board, roots, given + ending, !ON_LINK.has(name));
      if (!found) return { index, path: given };
      return { index, root: found.root, path: ending ? found.path.slice(0, -1) : found.path };
    });
  } catch (error) {
    if (!isArgumentError(error)) throw error;
    return [];
  }
}

function onMachine(claim: Claim, { member, args }: Call, operands: readonly Operand[]): unknown {
  const target = member.reduce<unknown>(
    (owner, key) => (owner as Record<string, unknown> | undefined)?.[key],
    claim.fs(),
  );
  const passed = [...args];
  for (const { index, path } of operands) passed[index] = path;
  return ((target as AnyFunction | undefined) ?? notSimulated(member.join('.')))(...passed);
}

/** The host and a machine are like two volumes: files can be copied between them, but not moved. */
function across(call: Call, operands: readonly Operand[]): unknown {
  const [from, to] = operands.map(({ path }) => resolve(path));
  const options = typeof call.args[2] === 'function' ? undefined : call.args[2];
  if (call.name === 'copyFile') return answer(call, () => copyAcross(from, to, Number(options)));
  if (call.name !== 'cp') {
    return fail(call, new FileError(new SystemError('EXDEV'), call.name, from, to));
  }
  const routed = fs as unknown as SyncCalls;
  const copying = [from, to, options] as CopyArguments;
  return answer(call, () =>
    call.form === 'sync'
      ? copyTreeSync(routed, ...copying)
      : copyTree(routed, copying, (stretch) => Promise.resolve().then(stretch)),
  );
}

/** Each of these calls is routed in its turn. */
function copyAcross(from: string, to: string, how: number): void {
  const { mode } = fs.statSync(from);
  const flag = how & fs.constants.COPYFILE_EXCL ? 'wx' : 'w';
  fs.writeFileSync(to, fs.readFileSync(from), { flag, mode });
  if (fs.statSync(to).mode !== mode) fs.chmodSync(to, mode);
}

/** Whether a call on a path of the host would take the host's own intercepted directory with it. */
function wouldRemove(board: Switchboard, { name }: Call, path: string, root: Root): boolean {
  if (!/^(rm|rmdir|rename)$/.test(name) || path === '') return false;
  return isUnder(root.realPath, followOnHost(board, path, false));
}

/** Code is loaded from the host even where the intercepted directory holds it. */
function isLoadingModule(): boolean {
  const caller = captureStack()().find((place) => !place.startsWith('node:fs:'));
  return caller?.startsWith('node:internal/modules/') ?? false;
}

function refusal({ name }: Call, { path }: Operand, reason: string): Error {
  return new InputError(`${name} '${path}' is refused: ${reason}`);
}

function fail(call: Call, error: Error): unknown {
  return answer(call, () => {
    throw error;
  });
}

/** Does the work now, and hands its outcome over in the call's own form. */
function answer({ form, args }: Call, work: () => unknown): unknown {
  if (form === 'sync') return work();
  const callback = form === 'callback' ? splitCallback(args)[1] : undefined;
  const promise = new Promise((settle) => settle(work()));
  if (!callback) return promise;
  const finish = (error: Error | null): void => platform.defer(() => callback(error));
  promise.then(() => finish(null), finish);
  return undefined;
}
