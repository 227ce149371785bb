/**
 * The file system's use of the buffer cache. A buffer is in hand only inside a callback, which
 * cannot sleep, so no lease is ever held across a sleep or forgotten. If the buffer is cached,
 * the callback runs at once, and the task has `Finished`.
 */
import type { BufferCacheProtocol, BufferKind, BufferRequest } from '../../messages/buffer-cache';
import { Finished, type Task } from '../../messages/bus/task';
import { groupMapAddress, inodeBlockAddress } from '../../ufs/geometry';
import type { Superblock } from '../../ufs/superblock';

export type Use<Result> = (bytes: Uint8Array) => Result;

const always = (): boolean => true;
const never = (): boolean => false;

export class Buffers {
  /** The cache has asked this volume's writers to `relieve` it. */
  isCrowded = false;

  constructor(
    private readonly cache: BufferCacheProtocol,
    private readonly device: string,
    private readonly fs: Superblock,
  ) {}

  extent(kind: BufferKind, owner: number, address: number, fragments: number): BufferRequest {
    return { device: this.device, address, fragments, kind, owner };
  }

  indirect(inode: number, address: number): BufferRequest {
    return this.extent('indirect', inode, address, this.fs.fragmentsPerBlock);
  }

  /** The block that holds an inode. */
  inodes(inode: number): BufferRequest {
    const { fs } = this;
    const first = inode - (inode % fs.inodesPerBlock);
    return this.extent('inodes', first, inodeBlockAddress(fs, inode), fs.fragmentsPerBlock);
  }

  group(group: number): BufferRequest {
    const { fs } = this;
    const fragments = Math.ceil(fs.groupBytes / fs.fragmentBytes);
    return this.extent('group', group, groupMapAddress(fs, group), fragments);
  }

  view<Result>(request: BufferRequest, look: Use<Result>): Task<Result> {
    return this.access(request, look, never);
  }

  modify<Result>(request: BufferRequest, change: Use<Result>): Task<Result> {
    return this.access(request, change, always);
  }

  /** `hasChanged` says from the result whether the buffer is now dirty. */
  access<Result>(
    request: BufferRequest,
    use: Use<Result>,
    hasChanged: (result: Result) => boolean,
  ): Task<Result> {
    const bytes = this.cache.find(request);
    if (!bytes) return this.readAndUse(request, use, hasChanged);
    return new Finished(this.useLoan(request, bytes, use, hasChanged));
  }

  /** Fills a buffer that starts as zeros, without reading the disk. */
  create(request: BufferRequest, fill: Use<void>): void {
    fill(this.cache.create(request));
    this.release(request.address, true);
  }

  *relieve(isUrgent = false): Task {
    yield* this.cache.relieve({ device: this.device, isUrgent });
    this.isCrowded = false;
  }

  private *readAndUse<Result>(
    request: BufferRequest,
    use: Use<Result>,
    hasChanged: (result: Result) => boolean,
  ): Task<Result> {
    return this.useLoan(request, yield* this.cache.read(request), use, hasChanged);
  }

  private useLoan<Result>(
    { address }: BufferRequest,
    bytes: Uint8Array,
    use: Use<Result>,
    hasChanged: (result: Result) => boolean,
  ): Result {
    let dirty = false;
    try {
      const result = use(bytes);
      dirty = hasChanged(result);
      return result;
    } finally {
      this.release(address, dirty);
    }
  }

  private release(address: number, dirty: boolean): void {
    this.isCrowded = this.cache.release({ device: this.device, address, dirty });
  }
}
