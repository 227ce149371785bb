/**
 * What passes 1 and 2 see of the directories, in columns of numbers. On a sound volume that is all
 * that is ever needed. Objects, which cost far more, are made only when something must be looked into.
 */
import { CHUNK_BYTES } from '../../../ufs/directory';
import { ROOT_INODE } from '../../../ufs/inode';
import { decodeText } from '../../../ufs/names';
import { addName, Directory } from './directory-tree';

/** The inode of a row whose directory has turned out to be damaged. */
const DROPPED = 0;

export class DirectoryTable {
  readonly inodes: number[] = [];
  readonly sizes: number[] = [];
  /** How many blocks each has before its first hole. */
  readonly blockCounts: number[] = [];
  readonly hasDots: boolean[] = [];
  readonly dotdots: number[] = [];
  private readonly firstAddresses: number[] = [];

  /** The blocks of all directories: whose each is, where, and its number within the directory. */
  readonly blocks = { rows: [] as number[], addresses: [] as number[], numbers: [] as number[] };

  /** The entries that name directories. Their names lie end to end in `nameBytes`. */
  private readonly names = {
    parents: [] as number[],
    children: [] as number[],
    sectors: [] as number[],
    ends: [] as number[],
  };
  private nameBytes = new Uint8Array(64);
  private nameBytesUsed = 0;

  private readonly objects: (Directory | undefined)[] = [];
  private readonly byInode = new Map<number, Directory>();
  private namesInObjects = 0;

  constructor(readonly blockBytes: number) {}

  /** Gives the new row. */
  add(inode: number, size: number): number {
    this.sizes.push(size);
    this.blockCounts.push(0);
    this.hasDots.push(false);
    this.dotdots.push(0);
    this.firstAddresses.push(0);
    return this.inodes.push(inode) - 1;
  }

  /** Blocks come in order. Those past a hole are ignored. */
  addBlock(row: number, block: number, address: number): void {
    if (this.blockCounts[row] !== block) return;
    if (this.blockCounts[row]++ === 0) this.firstAddresses[row] = address;
    this.blocks.rows.push(row);
    this.blocks.addresses.push(address);
    this.blocks.numbers.push(block);
  }

  addName(
    parent: number,
    child: number,
    sector: number,
    bytes: Uint8Array,
    start: number,
    end: number,
  ): void {
    if (this.nameBytesUsed + end - start > this.nameBytes.length) {
      const larger = new Uint8Array(2 * (this.nameBytesUsed + end - start));
      larger.set(this.nameBytes);
      this.nameBytes = larger;
    }
    for (let at = start; at < end; at++) this.nameBytes[this.nameBytesUsed++] = bytes[at];
    this.names.parents.push(parent);
    this.names.children.push(child);
    this.names.sectors.push(sector);
    this.names.ends.push(this.nameBytesUsed);
  }

  drop(row: number): void {
    this.byInode.delete(this.inodes[row]);
    this.inodes[row] = DROPPED;
  }

  isDropped(row: number): boolean {
    return this.inodes[row] === DROPPED;
  }

  /**
   * Whether each directory has a proper size and `.`, one name, a `..` that agrees with it, and a
   * way up to the root.
   */
  isSoundTree(): boolean {
    const { inodes, sizes, dotdots, blockBytes } = this;
    const { parents, children } = this.names;
    if (inodes[0] !== ROOT_INODE || children.length !== inodes.length - 1) return false;
    const parentOf = new Int32Array(inodes.length).fill(-1, 1);
    for (let name = 0; name < children.length; name++) parentOf[children[name]] = parents[name];
    for (let row = 0; row < inodes.length; row++) {
      if (parentOf[row] < 0 || dotdots[row] !== inodes[parentOf[row]] || !this.hasDots[row])
        return false;
      if (sizes[row] % CHUNK_BYTES !== 0 || sizes[row] > this.blockCounts[row] * blockBytes)
        return false;
    }
    return allLeadToRoot(parentOf);
  }

  /** The directories as objects, by inode. From the first call on, it is the objects that are kept up. */
  get directories(): Map<number, Directory> {
    const { objects, names } = this;
    while (objects.length < this.inodes.length) objects.push(this.objectFor(objects.length));
    for (; this.namesInObjects < names.ends.length; this.namesInObjects++) {
      const at = this.namesInObjects;
      const [parent, child] = [objects[names.parents[at]], objects[names.children[at]]];
      const name = decodeText(this.nameBytes, at === 0 ? 0 : names.ends[at - 1], names.ends[at]);
      if (parent && child) addName(parent, child, name, names.sectors[at]);
    }
    return this.byInode;
  }

  private objectFor(row: number): Directory | undefined {
    if (this.isDropped(row)) return undefined;
    const directory = new Directory(this.inodes[row], this.sizes[row]);
    directory.blocks = this.blockCounts[row];
    directory.firstAddress = this.firstAddresses[row];
    directory.hasDot = this.hasDots[row];
    directory.dotdot = this.dotdots[row];
    this.byInode.set(directory.inode, directory);
    return directory;
  }
}

/** Row 0 is the root. Each row is passed once: a climb ends where an earlier one has been. */
function allLeadToRoot(parentOf: Int32Array): boolean {
  const climbs = new Int32Array(parentOf.length).fill(-1, 0, 1);
  for (let start = 1; start < parentOf.length; start++) {
    let row = start;
    for (; climbs[row] === 0; row = parentOf[row]) climbs[row] = start;
    if (climbs[row] === start) return false;
  }
  return true;
}
