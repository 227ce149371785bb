/** What a generator of workloads is given, and what it gives. */
import type { Random } from '../../../messages/bus/random';
import type { MachineOptions } from '../options';

/** Commands that work in the current directory, which starts empty. */
export interface Scenario {
  readonly setup: readonly string[];
  readonly commands: readonly string[];
  /** For each volume that the caller has not given a disk. */
  readonly disk: string;
  /** For a scenario that depends on it. Otherwise the seed chooses. */
  readonly syncerDelaySeconds?: number;
  readonly breadth?: number;
  readonly skipsOrders?: boolean;
  /** Unless the caller has given some. */
  readonly faults?: MachineOptions['faults'];
}

export interface Suite {
  readonly size: number;
  /** Whether it has more scenarios than `size`, for a caller who wants more states. */
  readonly isEndless?: boolean;
  scenario(index: number, random: Random, syncerDelaySeconds: number): Scenario;
}

/** With small blocks, a small file has an indirect block and few inodes share a block. */
export const SMALL_DISK = 'new:8m:-U -b 8192 -f 1024';

/** A command that prints so many bytes. No two files get the same. */
export function noise(bytes: number): string {
  return `dd if=/dev/random bs=${bytes} count=1 status=none`;
}

/** A command that writes them into a file, at a multiple of their number. */
export function overwrite(path: string, bytes: number, multiple: number): string {
  return `${noise(bytes)} of=${path} seek=${multiple} conv=notrunc`;
}

/**
 * A pause in which the syncer gets part of the way. It writes inodes and bitmaps after 28
 * thirtieths of its delay, directories after 29, and data after 30.
 */
export function pause(random: Random, syncerDelaySeconds: number): string {
  const thirtieths = random.pick([3, 15, 28.5, 29.5, 30.5, 32, 34]);
  return `sleep ${((syncerDelaySeconds * thirtieths) / 30).toFixed(3)}`;
}
