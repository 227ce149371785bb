/** Commands that make and remove names. */
import { isSystemError, SystemError, tolerating } from '../../../messages/errors';
import type { Task } from '../../../messages/bus/task';
import { isDirectory } from '../../../ufs/inode';
import { isDirectoryPath, makeDirectories } from '../libc/io';
import { baseName, joinPath, parentPath } from '../libc/paths';
import { CommandError, type Options, UsageError } from '../shell/arguments';
import type { Command, CommandTable, Invocation } from '../shell/command';
import { MachineTree } from '../shell/machine-tree';
import { parseMode } from '../shell/modes';
import { walk } from '../shell/walk';
import { currentUmask } from './process';

/** Pairs each source with its target, for `SOURCE TARGET` and for `SOURCE ... DIRECTORY`. */
export function* withTargets(
  call: Invocation,
  operands: readonly string[],
  followsLink = true,
): Task<[source: string, target: string][]> {
  const [sources, path] = [operands.slice(0, -1), operands[operands.length - 1]];
  const status = yield* tolerating(
    followsLink ? call.sys.stat({ path }) : call.sys.lstat({ path }),
  );
  if (status && isDirectory(status))
    return sources.map((source) => [source, joinPath(path, baseName(source))]);
  if (sources.length > 1) throw new CommandError(`${path} is not a directory`);
  return [[sources[0], path]];
}

/** The permissions that -m asks for. A symbolic mode starts from `usual`. */
function* wantedMode(call: Invocation, options: Options, usual: number): Task<number | undefined> {
  const text = options.value('m');
  return text === undefined ? undefined : parseMode(text, yield* currentUmask(call.sys))(usual);
}

const mkdir: Command = {
  usage: '[-pv] [-m MODE] DIRECTORY ...',
  summary: 'Makes directories, and with -p those above them.',
  *run(call) {
    const { sys } = call;
    const options = call.options('pvm:', 1);
    const wanted = yield* wantedMode(call, options, 0o777);
    const mode = wanted ?? 0o777;
    yield* call.forEach(options.operands, function* (path) {
      if (options.has('p') && (yield* isDirectoryPath(sys, path))) return;
      yield* options.has('p') ? makeDirectories(sys, path, mode) : sys.mkdir({ path, mode });
      if (wanted !== undefined) yield* sys.chmod({ path, mode });
      if (options.has('v')) yield* call.print(path);
    });
  },
};

const rmdir: Command = {
  usage: '[-pv] DIRECTORY ...',
  summary: 'Removes empty directories, and with -p those above them.',
  run(call) {
    const options = call.options('pv', 1);
    function* remove(path: string): Task {
      yield* call.sys.rmdir({ path });
      if (options.has('v')) yield* call.print(path);
      const parent = parentPath(path);
      if (options.has('p') && !/^[./]$/.test(parent)) yield* call.attempt(parent, remove(parent));
    }
    return call.forEach(options.operands, remove);
  },
};

const mkfifo: Command = {
  usage: '[-m MODE] FIFO ...',
  summary: 'Makes named pipes.',
  *run(call) {
    const options = call.options('m:', 1);
    const mode = yield* wantedMode(call, options, 0o666);
    yield* call.forEach(options.operands, function* (path) {
      yield* call.sys.mkfifo({ path, mode: mode ?? 0o666 });
      if (mode !== undefined) yield* call.sys.chmod({ path, mode });
    });
  },
};

export function removeTree(call: Invocation, root: string, verbose = false): Task<unknown> {
  const { sys } = call;
  return walk(call, new MachineTree(sys), root, {
    *leave({ path, status }) {
      yield* isDirectory(status) ? sys.rmdir({ path }) : sys.unlink({ path });
      if (verbose) yield* call.print(path);
    },
  });
}

const rm: Command = {
  usage: '[-dfRrvW] FILE ...',
  summary: 'Removes files: -r whole trees, -d empty directories, -W whiteouts.',
  walksTrees: true,
  *run(call) {
    const { sys } = call;
    const options = call.options('dfRrvW');
    if (options.operands.length === 0 && !options.has('f')) throw new UsageError('missing operand');
    function* remove(path: string): Task<unknown> {
      if (/^\/+$/.test(path)) return yield* call.fail('"/" may not be removed');
      if (/^\.\.?$/.test(baseName(path)))
        return yield* call.fail('"." and ".." may not be removed');
      if (options.has('W')) return yield* sys.undelete({ path });
      const status = yield* options.has('f')
        ? tolerating(sys.lstat({ path }), 'ENOENT')
        : sys.lstat({ path });
      if (!status) return undefined;
      if (options.has('Rr')) return yield* removeTree(call, path, options.has('v'));
      if (isDirectory(status) && !options.has('d'))
        throw new SystemError('EISDIR', 'is a directory');
      yield* isDirectory(status) ? sys.rmdir({ path }) : sys.unlink({ path });
      return options.has('v') && (yield* call.print(path));
    }
    yield* call.forEach(options.operands, remove);
  },
};

const ln: Command = {
  usage: '[-fhnsv] [-L | -P] SOURCE ... [TARGET]',
  summary: 'Makes hard links, or with -s symbolic ones. -f replaces what is there.',
  *run(call) {
    const options = call.options('fhnsvLP', 1);
    const operands = options.operands.length === 1 ? [...options.operands, '.'] : options.operands;
    for (const [source, path] of yield* withTargets(call, operands, !options.has('hn'))) {
      const isLinkable =
        options.has('s') || (yield* call.attempt(source, checkSource(call, options, source, path)));
      if (isLinkable) yield* call.attempt(path, makeLink(call, options, source, path));
    }
  },
};

function* checkSource(
  { sys }: Invocation,
  options: Options,
  source: string,
  path: string,
): Task<boolean> {
  const tree = new MachineTree(sys);
  const status = yield* tree.status(source, options.last('LP') !== 'P');
  if (isDirectory(status)) throw new SystemError('EISDIR');
  if (!options.has('f') || baseName(source) !== baseName(path)) return true;
  // Removing the target would remove the source.
  const directory = yield* tree.status(parentPath(source), true);
  const other = yield* tolerating(tree.status(parentPath(path), true));
  if (other?.identity !== directory.identity) return true;
  throw new CommandError(`${source} and ${path} are the same directory entry`);
}

function* makeLink(call: Invocation, options: Options, source: string, path: string): Task {
  const { sys } = call;
  const link = (): Task =>
    options.has('s')
      ? sys.symlink({ path, target: source })
      : sys.link({ path, existing: source, follow: options.last('LP') !== 'P' });
  try {
    yield* link();
  } catch (error) {
    if (!options.has('f') || !isSystemError(error, 'EEXIST')) throw error;
    yield* sys.unlink({ path });
    yield* link();
  }
  if (options.has('v')) yield* call.print(`${path} ${options.has('s') ? '->' : '=>'} ${source}`);
}

const readlink: Command = {
  usage: '[-n] LINK ...',
  summary: 'Prints the targets of symbolic links.',
  run(call) {
    const options = call.options('n', 1);
    return call.forEach(options.operands, function* (path) {
      const target = yield* call.sys.readlink({ path });
      yield* options.has('n') ? call.write(target) : call.print(target);
    });
  },
};

export const NAME_COMMANDS: CommandTable = { mkdir, rmdir, mkfifo, rm, ln, readlink };
