/**
 * The buffer cache holds runs of fragments, found by the address of the first.
 *
 * A buffer is lent to one holder at a time, without copying, and the holder gives it back before
 * it next sleeps. So nobody waits for a lease, and a buffer is never written half-changed.
 */
import type { Superblock } from '../ufs/superblock';
import type { DeviceInfo, SectorKind } from './disk-driver';
import type { Task } from './bus/task';

/** The cache's own memory, not a copy: the only memory that two actors both touch. */
export type Loan = Uint8Array;

export type BufferKind = Exclude<SectorKind, 'superblock' | 'summary'>;

export type Interceptor = 'snapshot-manager' | 'soft-updates';

export interface BufferRequest {
  readonly device: string;
  readonly address: number;
  /** If the buffer is cached at another size, it is cut, or extended with zeros. */
  readonly fragments: number;
  readonly kind: BufferKind;
  /** The inode whose block it is; for `inodes` the first in it, and for `group` its number. */
  readonly owner: number;
}

/** Running totals, in requests to the disk, from which to tell whether it is gaining on the writers. */
export interface Traffic {
  /** An estimate of what it takes to write the buffers that have been made dirty. */
  readonly requestsCaused: number;
  readonly requestsWritten: number;
}

export interface BufferCacheProtocol {
  attach(message: DeviceInfo & { geometry: Superblock }): void;
  /** Forgets a volume's buffers, dirty or not. */
  detach(message: { device: string }): Task;
  /** Lends a buffer, reading it from the disk if need be. */
  read(message: BufferRequest): Task<Loan>;
  /** Lends a buffer only if it is cached. */
  find(message: BufferRequest): Loan | undefined;
  /** Lends a buffer of zeros for fragments whose old contents do not matter. */
  create(message: BufferRequest): Loan;
  /**
   * Takes a buffer back. A dirty one is written later. Replies true if so much is dirty that the
   * sender should `relieve` the cache.
   */
  release(message: { device: string; address: number; dirty: boolean }): boolean;
  /** Writes those of these buffers that are dirty, and waits. Soft updates may hold parts back. */
  write(message: { device: string; addresses: readonly number[] }): Task;
  /** Writes each dirty buffer of a volume, or of one file on it, once. Replies with their number. */
  flush(message: { device: string; owner?: number }): Task<number>;
  /** If too much of the volume is dirty, has its oldest buffers written, and waits for room. Deferred work `isUrgent`. */
  relieve(message: { device: string; isUrgent?: boolean }): Task;
  /**
   * Snapshot manager: names the file that it is making, or none. A flush of the volume passes over
   * that file, and the file's own flush gives way to other requests.
   */
  spare(message: { device: string; owner: number | undefined }): void;
  /** Snapshot manager: flushes that file, if too much of it is dirty. */
  relieveSpared(message: { device: string }): Task;
  traffic(message: { device: string }): Traffic;
  /** How much of the cache, over all volumes, a power cut would now lose. */
  countUnwritten(message: Record<string, never>): { buffers: number; bytes: number };
  /** Drops a buffer whose fragments are being freed. */
  discard(message: { device: string; address: number }): void;
  /** Whenever this buffer is next written, the one at `first` is written before it. */
  writeAfter(message: { device: string; address: number; first: number }): void;
  /** Soft updates: something that was held back from this buffer may now be written. */
  rewrite(message: { device: string; address: number }): void;
  /** Says whether an actor must hear of each of the volume's writes first. */
  intercept(message: { device: string; by: Interceptor; enabled: boolean }): void;
}
