/** Visiting a tree in the order of its names. A file that fails is reported, and the walk goes on. */
import type { Task } from '../../../messages/bus/task';
import { isDirectory } from '../../../ufs/inode';
import { joinPath } from '../libc/paths';
import type { Invocation } from './command';
import type { FileTree, NodeStatus } from './file-tree';

export interface Visit<Status> {
  readonly path: string;
  readonly status: Status;
  /** 0 for the root of the walk. */
  readonly depth: number;
}

export interface Visitor<Status> {
  /** Whether the root is followed if it is a symbolic link. No other link ever is. */
  readonly followRoot?: boolean;
  /** Called before a directory's contents. False passes over them, and over `leave`. */
  enter?(visit: Visit<Status>): Task<boolean>;
  /** Called after them. */
  leave?(visit: Visit<Status>): Task;
}

/** A file that has been entered, and the names in it that are still to be visited, last first. */
interface Level<Status> {
  readonly visit: Visit<Status>;
  readonly names: string[];
}

/** It keeps a stack of its own, since a tree can be deeper than JavaScript's. */
export function* walk<Status extends NodeStatus>(
  call: Invocation,
  tree: FileTree<Status>,
  root: string,
  visitor: Visitor<Status>,
): Task {
  // On a damaged volume a directory can have two names, or hold itself.
  const directories = new Set<string>();
  const levels: Level<Status>[] = [];

  function* enter(path: string): Task {
    const depth = levels.length;
    const status = yield* tree.status(path, depth === 0 && visitor.followRoot === true);
    if (isDirectory(status)) {
      if (directories.has(status.identity)) {
        yield* call.fail(`${path}: a second name for a directory; passed over`);
        return;
      }
      directories.add(status.identity);
    }
    const visit = { path, status, depth };
    if (visitor.enter && !(yield* visitor.enter(visit))) return;
    const names = isDirectory(status) ? yield* call.attempt(path, tree.list(path)) : undefined;
    levels.push({ visit, names: names?.toReversed() ?? [] });
  }

  yield* call.attempt(root, enter(root));
  for (let level = levels.at(-1); level; level = levels.at(-1)) {
    const { visit, names } = level;
    const name = names.pop();
    if (name === undefined) {
      levels.pop();
      if (visitor.leave) yield* call.attempt(visit.path, visitor.leave(visit));
    } else {
      const path = joinPath(visit.path, name);
      yield* call.attempt(path, enter(path));
    }
  }
}
