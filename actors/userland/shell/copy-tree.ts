/** Copying from one tree to another: the work of cp, import, export, and mv between volumes. */
import { isSystemError, tolerating } from '../../../messages/errors';
import type { Task } from '../../../messages/bus/task';
import { FileType, fileType, isDirectory } from '../../../ufs/inode';
import { joinPath } from '../libc/paths';
import type { Invocation } from './command';
import type { FileTree, NodeStatus } from './file-tree';
import { typeName } from './format';
import { type Visit, walk } from './walk';

const OWNER_ACCESS = 0o700;
const PLAIN_PERMISSIONS = 0o777;

export interface Place {
  readonly tree: FileTree;
  readonly path: string;
}

export interface CopyOptions {
  /** Without it, a device is read like a file. */
  readonly recursive: boolean;
  readonly followRoot: boolean;
  /** Keep owners, permissions, times, flags and hard links. */
  readonly preserve: boolean;
  readonly keepExisting?: boolean;
  /** The target is a directory of the user's, whose owner and permissions stay as they are. */
  readonly keepRoot?: boolean;
  readonly verbose?: boolean;
}

export function copyTree(
  call: Invocation,
  from: Place,
  to: Place,
  options: CopyOptions,
): Task<unknown> {
  return walk(call, from.tree, from.path, new Copier(call, from, to, options));
}

class Copier {
  readonly followRoot: boolean;
  /** Where the first name of each file that has several was copied to. */
  private readonly copies = new Map<string, string>();
  private rootOfCopy: string | undefined;

  constructor(
    private readonly call: Invocation,
    private readonly from: Place,
    private readonly to: Place,
    private readonly options: CopyOptions,
  ) {
    this.followRoot = options.followRoot;
  }

  *enter(visit: Visit<NodeStatus>): Task<boolean> {
    const target = this.targetOf(visit);
    const refusal = yield* this.refusal(visit, target);
    if (refusal !== undefined) {
      yield* this.call.fail(refusal);
      return false;
    }
    const made = yield* this.call.attempt(target, this.make(visit, target));
    if (made && this.options.verbose) yield* this.call.print(`${visit.path} -> ${target}`);
    return made === true;
  }

  /** A directory's times and permissions can be set only once it has been filled. */
  *leave(visit: Visit<NodeStatus>): Task {
    if (!this.options.preserve || (visit.depth === 0 && this.options.keepRoot)) return;
    const target = this.targetOf(visit);
    yield* this.call.attempt(target, this.to.tree.setStatus(target, visit.status));
  }

  private targetOf({ path, depth }: Visit<NodeStatus>): string {
    if (depth === 0) return this.to.path;
    return joinPath(this.to.path, path.slice(joinPath(this.from.path, '').length));
  }

  private *refusal({ path, status }: Visit<NodeStatus>, target: string): Task<string | undefined> {
    if (isDirectory(status) && !this.options.recursive)
      return `${path} is a directory (not copied).`;
    if (this.from.tree !== this.to.tree) return undefined;
    if (status.identity === this.rootOfCopy) return `${path}: cannot copy a directory into itself`;
    const existing = yield* tolerating(
      this.to.tree.status(target, fileType(status.mode) !== FileType.symlink),
    );
    if (existing?.identity !== status.identity) return undefined;
    return `${target} and ${path} are identical (not copied).`;
  }

  /** Returns whether there is now a new file whose status is still to be set. */
  private *make(visit: Visit<NodeStatus>, target: string): Task<boolean> {
    const { status, depth } = visit;
    const { tree } = this.to;
    if (isDirectory(status)) {
      yield* tree.makeDirectory(target, (status.mode & PLAIN_PERMISSIONS) | OWNER_ACCESS);
      if (depth === 0) this.rootOfCopy = (yield* tree.status(target, true)).identity;
      return true;
    }
    if (this.options.keepExisting && (yield* tolerating(tree.status(target, false)))) return false;
    const earlier = this.copies.get(status.identity);
    if (earlier !== undefined) {
      yield* tree.makeLink(target, earlier);
      return false;
    }
    const made = yield* this.makeFile(visit, target);
    if (made && this.options.preserve && status.links > 1) this.copies.set(status.identity, target);
    return made;
  }

  private *makeFile({ path, status }: Visit<NodeStatus>, target: string): Task<boolean> {
    const { tree } = this.to;
    const type = fileType(status.mode);
    if (type === FileType.symlink) {
      const text = yield* this.call.attempt(path, this.from.tree.readLink(path));
      if (text !== undefined) yield* tree.makeSymlink(target, text);
      return text !== undefined;
    }
    if (type === FileType.regular || !this.options.recursive) {
      return yield* this.copyData(path, target, status.mode & PLAIN_PERMISSIONS);
    }
    if (tree.makeSpecial) yield* tree.makeSpecial(target, status);
    else yield* this.call.note(`${this.call.name}: ${path}: ${typeName(status)} left out`);
    return tree.makeSpecial !== undefined;
  }

  /** An error is reported under the name of the side that it came from. */
  private *copyData(path: string, target: string, mode: number): Task<boolean> {
    const source = this.from.tree;
    let culprit = target;
    try {
      yield* this.to.tree.write(target, mode, function* (sink) {
        culprit = path;
        const size = yield* source.read(path, function* (offset, data) {
          culprit = target;
          yield* sink(offset, data);
          culprit = path;
        });
        culprit = target;
        return size;
      });
      return true;
    } catch (error) {
      if (!isSystemError(error)) throw error;
      yield* this.call.fail(`${culprit}: ${error.message}`);
      return false;
    }
  }
}
