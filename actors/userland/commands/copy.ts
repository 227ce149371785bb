/** Commands that copy and move, within the machine or between it and the host. */
import { isSystemError, tolerating } from '../../../messages/errors';
import type { Task } from '../../../messages/bus/task';
import { isDirectory } from '../../../ufs/inode';
import { isDirectoryPath, makeDirectories } from '../libc/io';
import { baseName, joinPath, parentPath } from '../libc/paths';
import { CommandError } from '../shell/arguments';
import { about, type Command, type CommandTable, type Invocation } from '../shell/command';
import { copyTree, type Place } from '../shell/copy-tree';
import type { Host } from '../shell/file-tree';
import { MachineTree } from '../shell/machine-tree';
import { removeTree, withTargets } from './names';

const EXACTLY = { recursive: true, preserve: true };

const cp: Command = {
  usage: '[-afHnPpRrv] SOURCE ... TARGET',
  summary: 'Copies files: -R whole trees, -p with their owners, times and links, -a both.',
  walksTrees: true,
  *run(call) {
    const options = call.options('afHnPpRrv', 2);
    const recursive = options.has('aRr');
    const tree = new MachineTree(call.sys, true);
    for (const [source, target] of yield* withTargets(call, options.operands)) {
      // As in BSD, `cp -R a/ b` copies what is in a.
      const isContents = recursive && source.endsWith('/');
      const path = isContents ? options.operands[options.operands.length - 1] : target;
      yield* copyTree(
        call,
        { tree, path: source },
        { tree, path },
        {
          recursive,
          followRoot: options.has('H') || !(recursive || options.has('P')),
          preserve: options.has('ap'),
          keepExisting: options.last('fn') === 'n',
          verbose: options.has('v'),
        },
      );
    }
  },
};

const mv: Command = {
  usage: '[-fhnv] SOURCE ... TARGET',
  summary: 'Renames files, or between volumes copies and removes them. -n replaces nothing.',
  walksTrees: true,
  *run(call) {
    const options = call.options('fhnv', 2);
    for (const [source, path] of yield* withTargets(call, options.operands, !options.has('h'))) {
      if (options.last('fn') === 'n' && (yield* tolerating(call.sys.lstat({ path })))) continue;
      const moved = yield* call.attempt(`rename ${source} to ${path}`, move(call, source, path));
      if (moved && options.has('v')) yield* call.print(`${source} -> ${path}`);
    }
  },
};

function* move(call: Invocation, source: string, target: string): Task<boolean> {
  try {
    yield* call.sys.rename({ path: source, target });
    return true;
  } catch (error) {
    if (!isSystemError(error, 'EXDEV')) throw error;
    return yield* moveBetweenVolumes(call, source, target);
  }
}

/** The source is removed only once all of it has been copied. */
function* moveBetweenVolumes(call: Invocation, source: string, target: string): Task<boolean> {
  const { sys } = call;
  const tree = new MachineTree(sys);
  const status = yield* sys.lstat({ path: source });
  const parent = yield* sys.stat({ path: parentPath(source) });
  if (status.file.device !== parent.file.device)
    throw new CommandError('cannot rename a mount point');
  if (isDirectory(status)) yield* tolerating(sys.rmdir({ path: target }), 'ENOENT');
  const earlierStatus = call.status;
  call.status = 0;
  yield* copyTree(
    call,
    { tree, path: source },
    { tree, path: target },
    { ...EXACTLY, followRoot: false },
  );
  if (call.status === 0) yield* removeTree(call, source);
  const moved = call.status === 0;
  call.status ||= earlierStatus;
  return moved;
}

function hostOf({ environment }: Invocation): Host {
  if (!environment.host) throw new CommandError("this machine has no access to the host's files");
  return environment.host;
}

/** A tree is merged into the target. A single file goes inside a target that is a directory. */
function* transfer(
  call: Invocation,
  from: Place,
  to: Place,
  prepare: (path: string) => Task<string>,
  verbose: boolean,
): Task {
  const source = yield* about(from.path, from.tree.status(from.path, true));
  const existing = yield* tolerating(to.tree.status(to.path, true));
  if (isDirectory(source) && existing && !isDirectory(existing)) {
    throw new CommandError(`${to.path}: Not a directory`);
  }
  const isFolder = existing ? isDirectory(existing) : to.path.endsWith('/');
  let path = yield* about(to.path, prepare(to.path));
  if (isFolder && !isDirectory(source)) {
    yield* about(to.path, to.tree.makeDirectory(path, 0o777));
    path = joinPath(path, baseName(from.path));
  }
  const keepRoot = isDirectory(source) && existing !== undefined;
  yield* copyTree(
    call,
    from,
    { tree: to.tree, path },
    { ...EXACTLY, followRoot: true, keepRoot, verbose },
  );
}

const importCommand: Command = {
  usage: '[-v] HOSTPATH PATH',
  summary: 'Copies a file or a tree from the host, with its modes, owners, times, links and holes.',
  walksTrees: true,
  run(call) {
    const { sys } = call;
    const options = call.options('v', 2, 2);
    const [source, target] = options.operands;
    function* prepare(path: string): Task<string> {
      yield* makeDirectories(sys, parentPath(path));
      // With the slash, a symbolic link to a directory is followed and not replaced.
      return (yield* isDirectoryPath(sys, path)) ? joinPath(path, '') : path;
    }
    const to = { tree: new MachineTree(sys), path: target };
    return transfer(call, { tree: hostOf(call), path: source }, to, prepare, options.has('v'));
  },
};

const exportCommand: Command = {
  usage: '[-v] PATH HOSTPATH',
  summary: 'Copies a file or a tree to the host. It writes nothing outside HOSTPATH.',
  walksTrees: true,
  run(call) {
    const options = call.options('v', 2, 2);
    const [source, target] = options.operands;
    const host = hostOf(call);
    const from = { tree: new MachineTree(call.sys), path: source };
    const prepare = (path: string): Task<string> => host.prepareDestination(path);
    return transfer(call, from, { tree: host, path: target }, prepare, options.has('v'));
  },
};

export const COPY_COMMANDS: CommandTable = { cp, mv };
export const HOST_COMMANDS: CommandTable = { import: importCommand, export: exportCommand };
