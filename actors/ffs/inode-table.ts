/** The inodes in memory: at most one `Node` for each, and not too many. */
import { SystemError } from '../../messages/errors';
import type { FileHandle } from '../../messages/files';
import { Finished, type Task } from '../../messages/bus/task';
import { maxFileBytes } from '../../ufs/block-map';
import { CHUNK_BYTES } from '../../ufs/directory';
import { inodeCount, inodeOffsetInBlock } from '../../ufs/geometry';
import {
  decodeInode,
  FileType,
  fileType,
  type Inode,
  inodeHashHolds,
  ROOT_INODE,
} from '../../ufs/inode';
import type { Superblock } from '../../ufs/superblock';
import { Node } from './node';
import type { MountedVolume } from './volume';

const NODES_KEPT = 131_072;

export class InodeTable {
  private readonly nodes = new Map<number, Node>();
  private sweepAt = NODES_KEPT;

  constructor(private readonly volume: MountedVolume) {}

  cached(number: number): Node | undefined {
    const node = this.nodes.get(number);
    if (node) node.wasUsed = true;
    return node;
  }

  /** Undefined if the inode is free. A node stays valid across a sleep only while it is locked. */
  *load(number: number): Task<Node | undefined> {
    const { buffers, fs } = this.volume;
    if (!Number.isInteger(number) || number < ROOT_INODE || number >= inodeCount(fs)) {
      return undefined;
    }
    return (
      this.cached(number) ??
      (yield* buffers.view(buffers.inodes(number), (bytes) => {
        return this.cached(number) ?? this.decode(number, bytes);
      }))
    );
  }

  /** The file that a handle names, while it has a name or is open. */
  get(file: FileHandle): Task<Node> {
    const node = this.find(file);
    return node ? new Finished(node) : this.loadNamed(file);
  }

  /** What `get` would give without sleeping or failing. */
  find(file: FileHandle): Node | undefined {
    const node = this.cached(file.inode);
    return isNamedBy(node, file) ? node : undefined;
  }

  add(number: number, inode: Inode): Node {
    if (this.nodes.size >= this.sweepAt) this.sweep();
    const node = new Node(this.volume, number, inode);
    this.nodes.set(number, node);
    return node;
  }

  forget(number: number): void {
    this.nodes.delete(number);
  }

  /** The files that only their being open keeps alive. */
  unlinked(): Node[] {
    return [...this.nodes.values()].filter(({ opens, inode }) => opens > 0 && inode.links <= 0);
  }

  private *loadNamed(file: FileHandle): Task<Node> {
    const node = yield* this.load(file.inode);
    if (!isNamedBy(node, file)) throw new SystemError('ESTALE');
    return node;
  }

  private decode(number: number, bytes: Uint8Array): Node | undefined {
    const { fs } = this.volume;
    const at = inodeOffsetInBlock(fs, number);
    const inode = decodeInode(fs, bytes, at);
    if (inode.mode === 0) return undefined;
    if (!inodeHashHolds(fs, bytes, at))
      throw this.volume.damaged(`inode ${number} fails its check-hash`);
    if (!isPossible(fs, inode)) throw this.volume.damaged(`inode ${number} has a bad type or size`);
    return this.add(number, inode);
  }

  /** Forgets the nodes that have been idle since the last sweep, and know nothing of their own. */
  private sweep(): void {
    const { accessTimes, locks, snapshots } = this.volume;
    for (const [number, node] of this.nodes) {
      const isNeeded =
        node.opens > 0 || node.pendingDrops > 0 || node.isRemoved || accessTimes.has(node);
      if (node.wasUsed || isNeeded || locks.isHeld(number) || snapshots.has(number)) {
        node.wasUsed = false;
      } else {
        this.nodes.delete(number);
      }
    }
    this.sweepAt = this.nodes.size + NODES_KEPT / 2;
  }
}

function isNamedBy(node: Node | undefined, { generation }: FileHandle): node is Node {
  return node?.inode.generation === generation && (node.links > 0 || node.opens > 0);
}

function isPossible(fs: Superblock, { mode, size, attributeBytes }: Inode): boolean {
  if (size < 0 || attributeBytes > 2 * fs.blockBytes) return false;
  switch (fileType(mode)) {
    case FileType.regular:
      return size <= maxFileBytes(fs);
    case FileType.directory:
      return size % CHUNK_BYTES === 0 && size <= fs.sizeFragments * fs.fragmentBytes;
    case FileType.symlink:
      return size <= fs.blockBytes;
    case FileType.fifo:
    case FileType.socket:
    case FileType.blockDevice:
    case FileType.characterDevice:
      return true;
    default:
      return false;
  }
}
