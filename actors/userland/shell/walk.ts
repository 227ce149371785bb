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

export function walk<Status extends NodeStatus>(
  call: Invocation,
  tree: FileTree<Status>,
  root: string,
  visitor: Visitor<Status>,
): Task<unknown> {
  // On a damaged volume a directory can have two names, or hold itself.
  const directories = new Set<string>();

  function* visit(path: string, depth: number): Task {
    const status = yield* tree.status(path, depth === 0 && visitor.followRoot === true);
    if (isDirectory(status)) {
      if (directories.has(status.identity)) {
        yield* call.fail(`${path}: a second name for a directory; passed over`);
        return;
      }
      directories.add(status.identity);
    }
    if (visitor.enter && !(yield* visitor.enter({ path, status, depth }))) return;
    const names = isDirectory(status) ? yield* call.attempt(path, tree.list(path)) : undefined;
    const paths = (names ?? []).map((name) => joinPath(path, name));
    yield* call.forEach(paths, (child) => visit(child, depth + 1));
    if (visitor.leave) yield* visitor.leave({ path, status, depth });
  }

  return call.attempt(root, visit(root, 0));
}
