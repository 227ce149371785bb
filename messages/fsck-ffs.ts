/**
 * The fsck_ffs back end. It runs as the process that sends the message: it makes system calls and
 * prints to that process's standard output. Each reply is FreeBSD's exit status.
 */
import type { Task } from './bus/task';

/** FreeBSD's exit statuses. */
export const FsckStatus = {
  ok: 0,
  noSuperblock: 3,
  needsForeground: 4,
  noSoftUpdates: 5,
  alreadyClean: 7,
  failed: 8,
  runAgain: 16,
} as const;

export interface FsckFfsOptions {
  /** -p: mend what a crash can cause without asking, and stop at anything else. */
  readonly preen?: boolean;
  /** -y or -n. With neither, the answer is no, unless `asks`. */
  readonly answer?: 'yes' | 'no';
  /** A person is at the console, and is asked each question. */
  readonly asks?: boolean;
  /** -f: check it even if it is marked clean. */
  readonly force?: boolean;
  /** -C: skip it if it is marked clean, even without -p. */
  readonly skipClean?: boolean;
  /** -b: the sector of a backup superblock. */
  readonly superblockSector?: number;
  /** -m: the permissions of a new lost+found. */
  readonly lostFoundMode?: number;
  /** --insist: repair a volume that looks misread, or whose files have unreadable sectors. */
  readonly insist?: boolean;
  /** -S: stop at the first sector that cannot be read. */
  readonly surrender?: boolean;
  /** -d: say how the volume is being read. */
  readonly debug?: boolean;
  /** -c 3: give the groups cluster maps, or take them away, as `fs_maxcontig` asks. */
  readonly convert?: boolean;
  /** -r: make the unused inode blocks at the end of each group uninitialised again. */
  readonly forgetInodes?: boolean;
  /** -z: clear the unused space in directories. */
  readonly clearSlack?: boolean;
  /** -Z: overwrite the free space with zeros. */
  readonly zeroFreeSpace?: boolean;
  /** With -B: make the mount read-only on finding anything worse than lost resources. */
  readonly downgrade?: boolean;
}

export interface FsckFfsProtocol {
  /** -F: checks nothing. 0 if the check can wait for the background, 7 if the volume is clean. */
  canDefer(message: { device: string }): Task<number>;
  /** The traditional check, which writes to the device itself. */
  check(message: { device: string; options: FsckFfsOptions }): Task<number>;
  /** -B: checks a snapshot of a mounted volume, and mends the volume through the kernel. */
  checkInBackground(message: { device: string; options: FsckFfsOptions }): Task<number>;
}

export interface FsckFfsAnnouncements {
  /** A check has reached one of the five passes. */
  'fsck_ffs.pass': { device: string; pass: number; background: boolean };
  /** A check has ended, having reclaimed this much. */
  'fsck_ffs.finished': {
    device: string;
    background: boolean;
    status: number;
    directories: number;
    files: number;
    fragments: number;
  };
}
