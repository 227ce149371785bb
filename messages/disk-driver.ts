/**
 * A disk driver serves the devices (partitions) of one disk from one queue.
 *
 * Offsets and lengths are whole sectors within the device, or the reply is EINVAL. Requests that
 * overlap are served in the order in which they arrived; any others in any order. Only a sector
 * is written atomically. A fault of the disk is EIO. The driver has by then tried a write three
 * times, and the sender must not try again: its retry could land on top of a later write.
 */
import type { Task } from './bus/task';

export interface DeviceInfo {
  /** As the fstab spells it: `/dev/ada0p2`. */
  readonly device: string;
  /** The unit of its driver: `ada0`. */
  readonly disk: string;
  readonly sizeBytes: number;
}

export type SectorKind =
  'superblock' | 'summary' | 'group' | 'inodes' | 'indirect' | 'directory' | 'data' | 'snapshot';

export interface DiskWrite {
  readonly device: string;
  readonly offset: number;
  readonly data: Uint8Array;
  /** What the sectors hold, and whose they are as in `BufferRequest`. For onlookers alone. */
  readonly kind?: SectorKind;
  readonly owner?: number;
}

/** The ways in which a disk can be made worse. `actors/disk-driver/faults.ts` has what each does. */
export const FAULTS = [
  'write-cache',
  'read-errors',
  'write-errors',
  'flaky-writes',
  'bad-sector',
  'bit-flip',
  'misdirected-write',
] as const;
export type FaultName = (typeof FAULTS)[number];

export interface DriverDeath {
  /** Whether the driver answered any request in the life that has ended. */
  readonly hadAnswered: boolean;
  /** How many requests it had in hand. */
  readonly unanswered: number;
}

/** A disk's totals since power-on. */
export interface DiskStatistics {
  reads: number;
  writes: number;
  bytesRead: number;
  bytesWritten: number;
  /** The time that the drive has spent on those requests. */
  busyMicros: number;
}

export interface DriverStatus extends Readonly<DiskStatistics> {
  readonly state: 'running' | 'dead' | 'failed';
  /** The requests that it has not yet answered. */
  readonly unanswered: number;
}

export interface DiskDriverProtocol {
  /** Reads sectors into a new array. */
  read(message: { device: string; offset: number; length: number }): Task<Uint8Array>;
  /** Writes sectors, and replies when the disk says they are safe. `data` must not change again. */
  write(message: DiskWrite): Task;
  /** The power is about to be turned off, so the drive must store whatever it still holds. */
  spinDown(message: Record<string, never>): Task;
  /** What `iostat` and `ps` show. */
  status(message: Record<string, never>): DriverStatus;
  /** Supervisor: the driver dies, and forgets its queue. Undefined if it was not running. */
  kill(message: Record<string, never>): DriverDeath | undefined;
  /** Supervisor: a new driver starts, and is sent the unanswered requests again, in order. */
  restart(message: Record<string, never>): void;
  /** Supervisor: no new driver will start. Every request gets EIO until the next boot. */
  giveUp(message: Record<string, never>): void;
  /** Supervisor: the kernel has panicked. The disk completes the writes that it has accepted. */
  finishAccepted(message: Record<string, never>): Task;
}

export interface DiskDriverAnnouncements {
  /** A niced process is made to sleep before its request, because another is outstanding. */
  'disk.throttled': { device: string; sleepMicros: number };
  /** A request that a dead driver left unanswered has been sent to the new one. */
  'disk.resent': { device: string; offset: number; length: number };
  /** A fault has struck a request. `offset` is where it was meant to go. */
  'disk.fault': { device: string; offset: number; length: number; fault: FaultName };
  /** A write has completed. `number` counts the writes to all disks since power-on, from 1. */
  'disk.written': { device: string; offset: number; length: number; number: number };
}
