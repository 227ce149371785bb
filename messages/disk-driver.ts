/**
 * A disk driver serves the devices (partitions) of one disk from one queue.
 *
 * Offsets and lengths are whole sectors within the device, or the reply is EINVAL. Requests that
 * overlap are served in the order in which they arrived; any others in any order. Only a sector
 * is written atomically. A fault of the disk is EIO.
 */
import type { Task } from './task';

export interface DeviceInfo {
  /** As the fstab spells it: `/dev/ada0p2`. */
  readonly device: string;
  /** The unit of its driver: `ada0`. */
  readonly disk: string;
  readonly sizeBytes: number;
}

export interface DiskDriverProtocol {
  /** Reads sectors into a new array. */
  read(message: { device: string; offset: number; length: number }): Task<Uint8Array>;
  /** Writes sectors, and replies when the disk says they are safe. `data` must not change again. */
  write(message: { device: string; offset: number; data: Uint8Array }): Task;
}

export interface DiskDriverAnnouncements {
  /** A niced process is made to sleep before its request, because others are waiting. */
  'disk.throttled': { device: string; sleepMicros: number };
  /** A write has completed. `number` counts the writes to all disks since power-on, from 1. */
  'disk.written': { device: string; offset: number; length: number; number: number };
}
