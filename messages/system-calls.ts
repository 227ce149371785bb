/**
 * The system calls. The caller is the process whose thread sends the message, and a failure is a
 * thrown `SystemError`. Descriptors 0, 1 and 2 start open on the console. Opening the name of an
 * attached device, such as `/dev/ada0p2`, gives its raw sectors, whatever is mounted.
 */
import type { DirectoryEntry } from '../ufs/directory';
import type { Inode, Timestamp } from '../ufs/inode';
import type { Superblock } from '../ufs/superblock';
import type { DeviceInfo } from './disk-driver';
import type {
  FileHandle,
  FileStatus,
  MountOptions,
  Quota,
  QuotaKind,
  QuotaLimits,
  VolumeStatus,
} from './files';
import type { RepairCalls } from './repairs';
import type { BlockRun } from './snapshot-manager';
import type { PendingUpdate } from './soft-updates';
import type { Task } from './bus/task';

/** Flags for `open`, with FreeBSD's values. */
export const OpenFlag = {
  O_RDONLY: 0x0,
  O_WRONLY: 0x1,
  O_RDWR: 0x2,
  O_NONBLOCK: 0x4,
  O_APPEND: 0x8,
  O_SHLOCK: 0x10,
  O_EXLOCK: 0x20,
  O_SYNC: 0x80,
  O_NOFOLLOW: 0x100,
  O_CREAT: 0x200,
  O_TRUNC: 0x400,
  O_EXCL: 0x800,
  O_DIRECTORY: 0x20000,
} as const;

export interface Credentials {
  readonly uid: number;
  /** The first is the effective group. */
  readonly gids: readonly number[];
}

export interface MountStatus extends VolumeStatus {
  readonly mountPoint: string;
  readonly options: MountOptions;
}

/** `at` is a directory's descriptor, from which a relative path starts, as in `openat`. */
export interface Path {
  readonly path: string;
  readonly at?: number;
}

export interface Descriptor {
  readonly fd: number;
}

/** `data` seeks the first byte from `offset` on that is not in a hole: ENXIO if there is none. */
export interface Seek {
  readonly offset: number;
  readonly whence: 'set' | 'current' | 'end' | 'data';
}

/** An owner or group that is left out stays as it is. */
export interface Ownership {
  readonly uid?: number;
  readonly gid?: number;
}

/** A time that is left out stays as it is. */
export interface Times {
  readonly atime?: Timestamp | 'now';
  readonly mtime?: Timestamp | 'now';
}

/** `space` is an `AttributeSpace`. */
export interface AttributeName {
  readonly space: number;
  readonly name: string;
}

/** What the kernel has in memory about one file. */
export interface Inspection {
  readonly file: FileHandle;
  readonly geometry: Superblock;
  readonly inode: Inode;
  /** What must be written for the file, and the way to it from the root, to be on the disk. */
  readonly updates: readonly PendingUpdate[];
  /** For a snapshot that is active. */
  readonly snapshotMap: readonly BlockRun[] | undefined;
}

export type NoFields = Record<string, never>;

export interface ProcessCalls {
  /** Makes a child with the caller's credentials, umask, directory and descriptors. See `Process`. */
  fork(message: { name: string }): number;
  /** Closes all that the caller has open. */
  exit(message: NoFields): Task;
  /** Only root may become someone else. */
  setCredentials(message: Credentials): Task;
  /**
   * Raises the security level of the caller and its later children, as a jail does. Above 0, not
   * even root may change the flags of a file that is SF_IMMUTABLE, SF_APPEND or SF_NOUNLINK.
   */
  setSecureLevel(message: { level: number }): Task;
  /** Replies with the old mask. */
  umask(message: { mask: number }): Task<number>;
  chdir(message: Path): Task;
  getcwd(message: NoFields): Task<string>;
  /** Appends a line to a file for each later call of this process; with no path, stops. */
  ktrace(message: { path?: string }): Task;
  /** Writes `NAME.core` in the caller's directory, and replies with that name. */
  coredump(message: NoFields): Task<string>;
}

export interface DescriptorCalls {
  open(message: Path & { flags: number; mode?: number }): Task<number>;
  /** Opens a file by its handle. Root only. */
  fhopen(message: { file: FileHandle; flags: number }): Task<number>;
  /** Replies with the descriptors of the two ends. A write that nobody can read gives EPIPE. */
  pipe(message: NoFields): Task<{ readEnd: number; writeEnd: number }>;
  close(message: Descriptor): Task;
  /** Makes `target` another descriptor for what `fd` has open. */
  dup2(message: Descriptor & { target: number }): Task;
  read(message: Descriptor & { length: number }): Task<Uint8Array>;
  pread(message: Descriptor & { offset: number; length: number }): Task<Uint8Array>;
  /** Replies with the number of bytes written. The caller may reuse `data`. */
  write(message: Descriptor & { data: Uint8Array }): Task<number>;
  pwrite(message: Descriptor & { offset: number; data: Uint8Array }): Task<number>;
  lseek(message: Descriptor & Seek): Task<number>;
  ftruncate(message: Descriptor & { size: number }): Task;
  fsync(message: Descriptor): Task;
  /** Makes every descriptor that is open on the file useless. */
  revoke(message: Path): Task;
  /** Maps part of a file, and replies with the mapping's number. */
  mmap(message: Descriptor & { offset: number; length: number }): Task<number>;
  /** Stores into mapped memory. It dirties pages, and writes nothing. */
  store(message: { mapping: number; offset: number; data: Uint8Array }): Task;
  /** Writes a mapping's dirty pages to its file. */
  pageout(message: { mapping: number }): Task;
  munmap(message: { mapping: number }): Task;
}

export interface NameCalls {
  mkdir(message: Path & { mode: number }): Task;
  /** `mode` includes the type: a device, a FIFO or a whiteout. */
  mknod(message: Path & { mode: number; deviceNumber: number }): Task;
  mkfifo(message: Path & { mode: number }): Task;
  /** Creates a local socket. */
  bind(message: Path): Task;
  /** Makes `path` another name for `existing`, which is followed if it is a symbolic link. */
  link(message: Path & { existing: string; existingAt?: number; follow?: boolean }): Task;
  symlink(message: Path & { target: string }): Task;
  unlink(message: Path): Task;
  rmdir(message: Path): Task;
  rename(message: Path & { target: string; targetAt?: number }): Task;
  /** Removes a whiteout. */
  undelete(message: Path): Task;
  /** The entries other than `.`, `..` and whiteouts, in the directory's order. */
  readdir(message: Path): Task<DirectoryEntry[]>;
  readlink(message: Path): Task<string>;
}

export interface StatusCalls {
  stat(message: Path): Task<FileStatus>;
  lstat(message: Path): Task<FileStatus>;
  fstat(message: Descriptor): Task<FileStatus>;
  /** Root only. */
  getfh(message: Path): Task<FileHandle>;
  /** Root only. A symbolic link stands for itself. */
  inspect(message: Path): Task<Inspection>;
  truncate(message: Path & { size: number }): Task;
  chmod(message: Path & { mode: number }): Task;
  lchmod(message: Path & { mode: number }): Task;
  fchmod(message: Descriptor & { mode: number }): Task;
  chown(message: Path & Ownership): Task;
  lchown(message: Path & Ownership): Task;
  fchown(message: Descriptor & Ownership): Task;
  chflags(message: Path & { flags: number }): Task;
  lchflags(message: Path & { flags: number }): Task;
  fchflags(message: Descriptor & { flags: number }): Task;
  utimes(message: Path & Times): Task;
  lutimes(message: Path & Times): Task;
  futimes(message: Descriptor & Times): Task;
  extattrGet(message: Path & AttributeName): Task<Uint8Array>;
  extattrSet(message: Path & AttributeName & { value: Uint8Array }): Task;
  extattrDelete(message: Path & AttributeName): Task;
  extattrList(message: Path & { space: number }): Task<string[]>;
}

/** The default `kind` is users. For groups, `uid` is a gid. */
export type QuotaCommand = { readonly kind?: QuotaKind } & (
  | { readonly command: 'on' | 'off' | 'sync' }
  | { readonly command: 'get'; readonly uid: number }
  | { readonly command: 'set'; readonly uid: number; readonly limits: QuotaLimits }
);

export interface VolumeCalls {
  /** The first mount is on `/`. With `update`, changes the options of what is mounted at `path`. */
  mount(message: { device: string; path: string; options: MountOptions; update?: boolean }): Task;
  /**
   * EBUSY if anything on it is in use, and EIO if its changes cannot be written. `force` revokes
   * those uses, and gives those changes up.
   */
  unmount(message: { path: string; force?: boolean }): Task;
  /**
   * Puts the changes of the volume on `device`, or of every volume, on the disk before it replies.
   * A sync of every volume reports a failed one with EIO once, and passes over it from then on.
   */
  sync(message: { device?: string }): Task;
  /** The first after a crash reads the volume's cylinder groups, to count what is free. */
  statfs(message: Path): Task<MountStatus>;
  /** Everything that is mounted, in the order of mounting. It counts as `statfs` does if `wait`. */
  getfsstat(message: { wait?: boolean }): Task<MountStatus[]>;
  /** The attached devices. */
  devices(message: NoFields): Task<DeviceInfo[]>;
  /** Works on the quotas of the volume that holds `path`. Only `get` has a reply. */
  quotactl(message: Path & QuotaCommand): Task<Quota | undefined>;
  /** Turns extended attributes on or off for the volume that holds `path`. They start on. */
  extattrctl(message: Path & { enabled: boolean }): Task;
  /** Takes a snapshot of the volume in which `path` lies, as a new file of that name. Root only. */
  snapshot(message: Path): Task;
  /**
   * Takes a snapshot of a mounted device and opens it for reading. It never has a name, so it is
   * gone once it is closed, or after a crash. Root only.
   */
  openSnapshot(message: { device: string }): Task<number>;
  /** Makes a file the memory disk `/dev/mdUNIT`, and replies with the unit. */
  mdAttach(message: Path & { unit?: number; readOnly?: boolean }): Task<number>;
  mdDetach(message: { unit: number }): Task;
}

export interface SystemCalls
  extends ProcessCalls, DescriptorCalls, NameCalls, StatusCalls, VolumeCalls, RepairCalls {}
