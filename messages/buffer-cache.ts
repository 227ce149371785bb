/**
 * The buffer cache holds runs of fragments, found by the address of the first.
 *
 * A buffer is lent to one holder at a time, without copying, and the holder gives it back before
 * it next sleeps. So nobody waits for a lease, and a buffer is never written half-changed.
 */
import type { Superblock } from '../ufs/superblock';
import type { DeviceInfo } from './disk-driver';
import type { Task } from './task';

export type BufferKind = 'data' | 'directory' | 'indirect' | 'inodes' | 'group' | 'snapshot';

export interface BufferRequest {
  readonly device: string;
  readonly address: number;
  /** If the buffer is cached at another size, it is cut, or extended with zeros. */
  readonly fragments: number;
  readonly kind: BufferKind;
  /** The inode whose block it is; for `inodes` the first in it, and for `group` its number. */
  readonly owner: number;
}

export interface BufferCacheProtocol {
  attach(message: DeviceInfo & { geometry: Superblock }): void;
  /** Forgets a volume's buffers, dirty or not. */
  detach(message: { device: string }): Task;
  /** Lends a buffer, reading it from the disk if need be. */
  read(message: BufferRequest): Task<Uint8Array>;
  /** Lends a buffer only if it is cached. */
  find(message: BufferRequest): Uint8Array | undefined;
  /** Lends a buffer of zeros for fragments whose old contents do not matter. */
  create(message: BufferRequest): Uint8Array;
  /** Takes a buffer back. A dirty one is written later. */
  release(message: { device: string; address: number; dirty: boolean }): void;
  /** Writes those of these buffers that are dirty, and waits. Soft updates may hold parts back. */
  write(message: { device: string; addresses: readonly number[] }): Task;
  /** Writes each dirty buffer of a volume, or of one file on it, once. */
  flush(message: { device: string; owner?: number }): Task;
  /** Drops a buffer whose fragments are being freed. */
  discard(message: { device: string; address: number }): void;
  /** Whether so much is dirty that this volume's writers should `relieve` the cache. */
  isCrowded(message: { device: string }): boolean;
  /** Writes the volume's oldest dirty buffers until there is room. */
  relieve(message: { device: string }): Task;
  /** Says whether the snapshot manager must hear of each write first. */
  setCopyOnWrite(message: { device: string; enabled: boolean }): void;
}
