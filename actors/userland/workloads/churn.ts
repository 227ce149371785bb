/**
 * A seeded mix of every kind of change, with short pauses between them so that the syncer gets to
 * write in the midst of it. It keeps to half of the room that it finds, and if the volume fills all
 * the same, it removes something and goes on.
 */
import { isSystemError, tolerating } from '../../../messages/errors';
import { writeAll } from '../../../messages/bus/process';
import type { Random } from '../../../messages/bus/random';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { roundUp } from '../../../ufs/bytes';
import { AttributeSpace } from '../../../ufs/extended-attributes';
import { DIRECT_POINTERS, FileFlag } from '../../../ufs/inode';
import { withFile, writeAllAt } from '../libc/io';
import { ChurnTree, depthOf, isWithin, type Node, pathOf } from './churn-tree';
import { defineWorkload, type Room, type WorkloadRun } from './run';

const USUAL_OPERATIONS = 500;
const LONGEST_PAUSE_MICROS = 40_000;
const MOST_BYTES = 32 * 2 ** 20;
const MOST_NAMES = 400;
/** With the longest names, this keeps every path well within PATH_MAX. */
const MOST_DEPTH = 6;
const CREATE = OpenFlag.O_RDWR | OpenFlag.O_CREAT | OpenFlag.O_EXCL;

/** How often each change is made, out of a hundred. */
// prettier-ignore
const MIX = {
  create: 22, append: 9, overwrite: 6, writePastEnd: 3, truncate: 6, read: 3,
  remove: 9, link: 4, symlink: 3, mkfifo: 1, rename: 5, replace: 3, temporary: 2,
  mkdir: 7, moveDirectory: 3, removeTree: 2, setStatus: 4, setAttribute: 3, fsync: 5,
} as const;
type Change = keyof typeof MIX;
const CHANGES = Object.entries(MIX).flatMap(([name, share]) =>
  new Array<Change>(share).fill(name as Change),
);

export const churn = defineWorkload('churn', function* (run) {
  const changes = new Churn(run, yield* run.room());
  let wasRefused = false;
  while (run.goesOn(USUAL_OPERATIONS)) {
    const change =
      wasRefused || changes.isCrowded ? changes.wayToMakeRoom() : run.random.pick(CHANGES);
    try {
      wasRefused = false;
      yield* run.operate(change, changes[change]());
    } catch (error) {
      if (!isSystemError(error, 'ENOSPC', 'EDQUOT')) throw error;
      wasRefused = true;
      run.refused++;
    }
    yield* run.kernel.scheduler.sleep(run.random.below(LONGEST_PAUSE_MICROS));
  }
});

/** A change that needs a file when there is none creates one instead. */
class Churn implements Record<Change, () => Task> {
  private readonly sys: SystemCalls;
  private readonly random: Random;
  private readonly tree: ChurnTree;
  private readonly mostBytes: number;
  private namesUsed = 0;

  constructor(
    run: WorkloadRun,
    private readonly room: Room,
  ) {
    this.sys = run.sys;
    this.random = run.random;
    this.tree = new ChurnTree(run.directory, run.random);
    this.mostBytes = Math.min(room.bytes / 2, MOST_BYTES);
  }

  get isCrowded(): boolean {
    const { heldBytes, nodes } = this.tree;
    return heldBytes > this.mostBytes || nodes.length > Math.min(this.room.inodes / 2, MOST_NAMES);
  }

  wayToMakeRoom(): Change {
    return this.random.chance(0.1) ? 'removeTree' : 'remove';
  }

  *create(): Task {
    yield* this.newFile(this.random.chance(0.1));
  }

  append(): Task {
    return this.withSomeFile((file, fd) => this.write(file, fd, file.contents.size));
  }

  overwrite(): Task {
    return this.withSomeFile((file, fd) => this.write(file, fd, this.offsetIn(file)));
  }

  /** Leaves a hole, and reaches the single indirect block or now and then the double. */
  writePastEnd(): Task {
    const { blockBytes } = this.room;
    const isFar = blockBytes <= 8192 && this.random.chance(0.2);
    const block = DIRECT_POINTERS + this.random.below(8) + (isFar ? blockBytes / 4 : 0);
    return this.withSomeFile((file, fd) => {
      this.tree.hold(file, file.contents.heldBytes + 3 * blockBytes);
      return this.write(file, fd, block * blockBytes + this.random.below(blockBytes));
    });
  }

  truncate(): Task {
    return this.withSomeFile((file, fd) => this.resize(file, fd));
  }

  read(): Task {
    return this.withSomeFile((file, fd) =>
      this.sys.pread({ fd, offset: this.offsetIn(file), length: this.someSize() }),
    );
  }

  fsync(): Task {
    return this.random.chance(0.1)
      ? this.sys.sync({})
      : this.withSomeFile((_, fd) => this.sys.fsync({ fd }));
  }

  remove(): Task {
    const other = this.random.chance(0.2) ? this.tree.pick('other') : undefined;
    const node = other ?? this.tree.pick('file') ?? this.tree.pick('other');
    return node ? this.erase(node) : this.removeTree();
  }

  *link(): Task {
    const file = this.tree.pick('file') ?? (yield* this.newFile());
    const place = this.newPlace('h');
    yield* this.sys.link({ existing: pathOf(file), path: pathOf(place) });
    this.tree.add('file', place, file.contents);
  }

  /** A long target does not fit in the inode. */
  *symlink(): Task {
    const place = this.newPlace('s');
    const target = `${'./'.repeat(this.random.chance(0.3) ? 80 : 0)}f${this.namesUsed - 1}`;
    yield* this.sys.symlink({ path: pathOf(place), target });
    this.tree.hold(this.tree.add('other', place), this.room.fragmentBytes);
  }

  *mkfifo(): Task {
    const place = this.newPlace('p');
    yield* this.sys.mkfifo({ path: pathOf(place), mode: 0o644 });
    this.tree.add('other', place);
  }

  *rename(): Task {
    yield* this.move(this.tree.pick('file') ?? (yield* this.newFile()), this.newPlace('f'));
  }

  /** As an editor saves: a new file is renamed over the old. */
  *replace(): Task {
    const old = this.tree.pick('file');
    const draft = yield* this.newFile(this.random.chance(0.5));
    if (!old) return;
    yield* this.move(draft, old);
    this.tree.remove(old);
  }

  /** A file that is written after it has lost its name. */
  temporary(): Task {
    const { sys, random } = this;
    const path = pathOf(this.newPlace('t'));
    const data = random.bytes(this.someSize());
    return withFile(sys, { path, flags: CREATE }, (fd) => this.writeUnlinked(path, fd, data));
  }

  *mkdir(): Task {
    const place = this.newPlace('d', (parent) => depthOf(parent) < MOST_DEPTH);
    yield* this.sys.mkdir({ path: pathOf(place), mode: 0o755 });
    this.tree.hold(this.tree.add('directory', place), this.room.fragmentBytes);
  }

  moveDirectory(): Task {
    const directory = this.tree.pick('directory');
    if (!directory) return this.mkdir();
    const height = depthOf(this.tree.subtree(directory)[0]) - depthOf(directory);
    const suits = (parent: Node): boolean =>
      !isWithin(parent, directory) && depthOf(parent) + height < MOST_DEPTH;
    return this.move(directory, this.newPlace('d', suits));
  }

  *removeTree(): Task {
    const directory = this.tree.pick('directory');
    if (!directory) yield* this.create();
    else for (const node of this.tree.subtree(directory)) yield* this.erase(node);
  }

  setStatus(): Task {
    const { sys, random } = this;
    const changes = [
      (fd: number) => sys.fchmod({ fd, mode: random.pick([0o600, 0o640, 0o644, 0o755]) }),
      // Only root may choose any group.
      (fd: number) => tolerating(sys.fchown({ fd, gid: random.below(1000) }), 'EPERM'),
      (fd: number) => sys.fchflags({ fd, flags: random.pick([0, FileFlag.UF_OPAQUE]) }),
      (fd: number) => sys.futimes({ fd, atime: 'now', mtime: 'now' }),
    ];
    return this.withSomeFile((_, fd) => random.pick(changes)(fd));
  }

  /** UFS1 has no extended attributes. */
  *setAttribute(): Task {
    const file = this.tree.pick('file') ?? (yield* this.newFile());
    const { contents } = file;
    const attribute = { path: pathOf(file), space: AttributeSpace.user, name: 'churn' };
    const isRemoval = contents.hasAttribute && this.random.chance(0.5);
    const value = this.random.bytes(this.random.between(1, 2 * this.room.fragmentBytes));
    const call = isRemoval
      ? this.sys.extattrDelete(attribute)
      : this.sys.extattrSet({ ...attribute, value: value.subarray(0, this.room.blockBytes) });
    yield* tolerating(call, 'EOPNOTSUPP', 'ENOATTR');
    contents.hasAttribute = !isRemoval;
  }

  private *newFile(durable = false): Task<Node> {
    const place = this.newPlace('f');
    const fd = yield* this.sys.open({ path: pathOf(place), flags: CREATE, mode: 0o644 });
    const file = this.tree.add('file', place);
    try {
      if (this.random.chance(0.9)) yield* this.write(file, fd, 0);
      if (durable) yield* this.sys.fsync({ fd });
    } finally {
      yield* this.sys.close({ fd });
    }
    return file;
  }

  private *resize(file: Node, fd: number): Task {
    const { sys, random, tree, room } = this;
    const { contents } = file;
    const size = random.chance(0.3) ? 0 : random.below(contents.size * 1.25);
    yield* sys.ftruncate({ fd, size });
    contents.size = size;
    tree.hold(file, Math.min(contents.heldBytes + room.blockBytes, size + room.fragmentBytes));
  }

  private *writeUnlinked(path: string, fd: number, data: Uint8Array): Task {
    const { sys, random } = this;
    yield* sys.unlink({ path });
    yield* writeAll(sys, fd, data);
    if (random.chance(0.3)) yield* sys.fsync({ fd });
  }

  private *withSomeFile(use: (file: Node, fd: number) => Task<unknown>): Task {
    const file = this.tree.pick('file') ?? (yield* this.newFile());
    yield* withFile(this.sys, { path: pathOf(file), flags: OpenFlag.O_RDWR }, (fd) =>
      use(file, fd),
    );
  }

  private write(file: Node, fd: number, offset: number): Task {
    const { contents } = file;
    const data = this.random.bytes(this.someSize());
    contents.size = Math.max(contents.size, offset + data.length);
    this.tree.hold(file, contents.heldBytes + roundUp(data.length, this.room.fragmentBytes));
    return writeAllAt(this.sys, fd, offset, data);
  }

  private *move(node: Node, place: Pick<Node, 'name' | 'parent'>): Task {
    yield* this.sys.rename({ path: pathOf(node), target: pathOf(place) });
    node.name = place.name;
    node.parent = place.parent;
  }

  private *erase(node: Node): Task {
    const path = pathOf(node);
    yield* node.kind === 'directory' ? this.sys.rmdir({ path }) : this.sys.unlink({ path });
    this.tree.remove(node);
  }

  /** Names of many lengths make directories grow, and make them compact their entries. */
  private newPlace(
    prefix: string,
    suits?: (parent: Node) => boolean,
  ): Pick<Node, 'name' | 'parent'> {
    const below = this.random.chance(0.75) ? this.tree.pick('directory', suits) : undefined;
    const padding = this.random.chance(0.25) ? '-'.padEnd(this.random.between(2, 90), 'x') : '';
    return { name: `${prefix}${++this.namesUsed}${padding}`, parent: below ?? this.tree.top };
  }

  private offsetIn({ contents }: Node): number {
    return this.random.below(contents.size);
  }

  /** Mostly a few fragments, often a few blocks, and seldom enough to need an indirect block. */
  private someSize(): number {
    const { blockBytes, fragmentBytes } = this.room;
    const luck = this.random.below(100);
    const blocks = luck < 97 ? 3 : 2 * DIRECT_POINTERS;
    const most = luck < 70 ? 3 * fragmentBytes : blocks * blockBytes;
    return this.random.between(1, Math.min(most, Math.max(this.mostBytes / 4, fragmentBytes)));
  }
}
