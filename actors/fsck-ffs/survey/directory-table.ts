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

/** Arrays this short cost little to make, which counts when thousands of small volumes are checked. */
const FIRST_ROWS = 8;

export class DirectoryTable {
  rows = 0;
  inodes = new Uint32Array(FIRST_ROWS);
  sizes = new Int32Array(FIRST_ROWS);
  /** How many blocks each has before its first hole. */
  blockCounts = new Int32Array(FIRST_ROWS);
  /** 1 if it has its `.`. */
  hasDots = new Uint8Array(FIRST_ROWS);
  dotdots = new Uint32Array(FIRST_ROWS);
  private firstAddresses = new Float64Array(FIRST_ROWS);

  /** The blocks of all directories: whose each is, where, and its number within the directory. */
  readonly blocks = {
    count: 0,
    rows: new Int32Array(FIRST_ROWS),
    addresses: new Float64Array(FIRST_ROWS),
    numbers: new Int32Array(FIRST_ROWS),
  };

  /** The entries that name directories. Their names lie end to end in `nameBytes`. */
  private readonly names = {
    count: 0,
    parents: new Int32Array(FIRST_ROWS),
    children: new Int32Array(FIRST_ROWS),
    sectors: new Float64Array(FIRST_ROWS),
    ends: new Uint32Array(FIRST_ROWS),
  };
  private nameBytes = new Uint8Array(64);
  private nameBytesUsed = 0;

  private readonly objects: (Directory | undefined)[] = [];
  private readonly byInode = new Map<number, Directory>();
  private namesInObjects = 0;

  constructor(readonly blockBytes: number) {}

  /** Gives the new row. */
  add(inode: number, size: number): number {
    if (this.rows === this.inodes.length) this.growRows();
    this.inodes[this.rows] = inode;
    this.sizes[this.rows] = size;
    return this.rows++;
  }

  /** Blocks come in order. Those past a hole are ignored. */
  addBlock(row: number, block: number, address: number): void {
    const { blocks } = this;
    if (this.blockCounts[row] !== block) return;
    if (this.blockCounts[row]++ === 0) this.firstAddresses[row] = address;
    if (blocks.count === blocks.rows.length) this.growBlocks();
    blocks.rows[blocks.count] = row;
    blocks.addresses[blocks.count] = address;
    blocks.numbers[blocks.count++] = block;
  }

  addName(
    parent: number,
    child: number,
    sector: number,
    bytes: Uint8Array,
    start: number,
    end: number,
  ): void {
    const { names } = this;
    while (this.nameBytesUsed + end - start > this.nameBytes.length) {
      this.nameBytes = grown(this.nameBytes);
    }
    for (let at = start; at < end; at++) this.nameBytes[this.nameBytesUsed++] = bytes[at];
    if (names.count === names.ends.length) this.growNames();
    names.parents[names.count] = parent;
    names.children[names.count] = child;
    names.sectors[names.count] = sector;
    names.ends[names.count++] = this.nameBytesUsed;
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
    const { rows, inodes, sizes, dotdots, blockBytes } = this;
    const { count, parents, children } = this.names;
    if (inodes[0] !== ROOT_INODE || count !== rows - 1) return false;
    const parentOf = new Int32Array(rows).fill(-1, 1);
    for (let name = 0; name < count; name++) parentOf[children[name]] = parents[name];
    for (let row = 0; row < rows; row++) {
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
    while (objects.length < this.rows) objects.push(this.objectFor(objects.length));
    for (; this.namesInObjects < names.count; this.namesInObjects++) {
      const at = this.namesInObjects;
      const [parent, child] = [objects[names.parents[at]], objects[names.children[at]]];
      const name = decodeText(this.nameBytes, at === 0 ? 0 : names.ends[at - 1], names.ends[at]);
      if (parent && child) addName(parent, child, name, names.sectors[at]);
    }
    return this.byInode;
  }

  private growRows(): void {
    this.inodes = grown(this.inodes);
    this.sizes = grown(this.sizes);
    this.blockCounts = grown(this.blockCounts);
    this.hasDots = grown(this.hasDots);
    this.dotdots = grown(this.dotdots);
    this.firstAddresses = grown(this.firstAddresses);
  }

  private growBlocks(): void {
    const { blocks } = this;
    blocks.rows = grown(blocks.rows);
    blocks.addresses = grown(blocks.addresses);
    blocks.numbers = grown(blocks.numbers);
  }

  private growNames(): void {
    const { names } = this;
    names.parents = grown(names.parents);
    names.children = grown(names.children);
    names.sectors = grown(names.sectors);
    names.ends = grown(names.ends);
  }

  private objectFor(row: number): Directory | undefined {
    if (this.isDropped(row)) return undefined;
    const directory = new Directory(this.inodes[row], this.sizes[row]);
    directory.blocks = this.blockCounts[row];
    directory.firstAddress = this.firstAddresses[row];
    directory.hasDot = this.hasDots[row] === 1;
    directory.dotdot = this.dotdots[row];
    this.byInode.set(directory.inode, directory);
    return directory;
  }
}

/** The host gives memory to a large array only as it is written, so the room to spare costs little. */
function grown<Column extends Uint8Array | Int32Array | Uint32Array | Float64Array>(
  column: Column,
): Column {
  const larger = new (column.constructor as new (length: number) => Column)(4 * column.length);
  larger.set(column);
  return larger;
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
