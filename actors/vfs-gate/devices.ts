/** Devices. They open by their exact names, so they need no `/dev` and nothing mounted. */
import type { DeviceInfo, DiskDriverProtocol } from '../../messages/disk-driver';
import { SystemError } from '../../messages/errors';
import { type FileStatus, OPERATOR_GROUP } from '../../messages/files';
import type { Kernel } from '../../messages/bus/kernel';
import { atOnce, type Task } from '../../messages/bus/task';
import { emptyInode, FileType } from '../../ufs/inode';
import { printable } from '../../ufs/names';
import { reloadIfWritten } from './loading';
import type { OpenInode } from './open-file';
import type { Vfs } from './vfs';

/** The paper mounts `/dev/md0c`: in a BSD label, partition c is the whole disk. */
const WHOLE_MEMORY_DISK = /^(\/dev\/md\d+)c$/;

export interface Device {
  readonly status: FileStatus;
  /** How many times it is open. */
  users: number;
  /** Throws if it may not be written at the moment. */
  requireWritable?(): void;
  /** Only a device that acts as a regular file has this, and heeds O_TRUNC and O_APPEND. */
  empty?(): void;
  /** Its last user has gone. */
  closed?(): Task;
  read(offset: number, length: number): Task<Uint8Array>;
  /** Replies with the number of bytes written. */
  write(offset: number, data: Uint8Array): Task<number>;
}

export function deviceStatus(name: string, mode: number, gid: number, size: number): FileStatus {
  const { atime, mtime, ctime, birthtime } = emptyInode();
  return {
    file: { device: name, inode: 0, generation: 0 },
    mode: FileType.characterDevice | mode,
    ...{ links: 1, uid: 0, gid, flags: 0, size, sectors: 0, deviceNumber: 0 },
    ...{ atime, mtime, ctime, birthtime },
  };
}

/** A device that takes any write, and reads as zeros or as nothing. */
function sink(name: string, reads: 'zeros' | 'nothing', take?: (data: Uint8Array) => void): Device {
  return {
    status: deviceStatus(name, 0o666, 0, 0),
    users: 0,
    read: (_, length) => atOnce(() => new Uint8Array(reads === 'zeros' ? length : 0)),
    write: (_, data) =>
      atOnce(() => {
        take?.(data);
        return data.length;
      }),
  };
}

export function consoleDevice(kernel: Kernel, stream: 'out' | 'error'): Device {
  const console = kernel.connect('console');
  // The writer may reuse its array, and the console may keep what it is given.
  return sink('/dev/console', 'nothing', (data) => {
    console.write({ stream, data: new Uint8Array(data) });
  });
}

/** The raw sectors of a disk. They bypass the buffer cache. */
export class Disk implements Device {
  readonly status: FileStatus;
  users = 0;
  private readonly driver: DiskDriverProtocol;

  /** `backing` is the file behind a memory disk. */
  constructor(
    private readonly vfs: Vfs,
    readonly info: DeviceInfo,
    readonly isReadOnly = false,
    readonly backing?: OpenInode,
  ) {
    this.status = deviceStatus(info.device, 0o640, OPERATOR_GROUP, info.sizeBytes);
    this.driver = vfs.kernel.connect('disk-driver', info.disk);
  }

  get isInUse(): boolean {
    return this.users > 0 || this.vfs.mounts.has(this.info.device);
  }

  requireWritableMedium(): void {
    if (!this.isReadOnly) return;
    throw new SystemError('EROFS', `${printable(this.info.device)} is a read-only device`);
  }

  requireWritable(): void {
    this.requireWritableMedium();
    const mount = this.vfs.mounts.get(this.info.device);
    if (mount && mount.options.readOnly !== true) {
      throw new SystemError('EPERM', `${printable(mount.device)} is mounted for writing`);
    }
  }

  *closed(): Task {
    const { vfs, info } = this;
    if (!vfs.mounts.get(info.device)?.needsReload) return;
    yield* reloadIfWritten(vfs.kernelProcess, 'close', info);
  }

  *read(offset: number, length: number): Task<Uint8Array> {
    const { device, sizeBytes } = this.info;
    const available = Math.min(length, sizeBytes - offset);
    if (available <= 0) return new Uint8Array(0);
    return yield* this.driver.read({ device, offset, length: available });
  }

  *write(offset: number, data: Uint8Array): Task<number> {
    const { device, sizeBytes } = this.info;
    this.requireWritable();
    if (data.length === 0) return 0;
    if (offset >= sizeBytes) throw new SystemError('ENOSPC');
    // The driver keeps the array, which the caller is free to reuse.
    const copy = new Uint8Array(data.subarray(0, sizeBytes - offset));
    yield* this.driver.write({ device, offset, data: copy });
    const mount = this.vfs.mounts.get(device);
    if (mount) mount.needsReload = true;
    return copy.length;
  }
}

export class DeviceTable {
  readonly disks = new Map<string, Disk>();
  private readonly others = new Map<string, Device>();

  constructor(vfs: Vfs, attached: readonly DeviceInfo[], extra: readonly Device[]) {
    for (const info of attached) this.disks.set(info.device, new Disk(vfs, info));
    const others = [
      sink('/dev/null', 'nothing'),
      sink('/dev/zero', 'zeros'),
      consoleDevice(vfs.kernel, 'out'),
      ...extra,
    ];
    for (const device of others) this.others.set(device.status.file.device, device);
  }

  named(name: string): Device | undefined {
    return this.disk(name) ?? this.others.get(name);
  }

  requireDisk(name: string): Disk {
    const disk = this.disk(name);
    if (!disk) throw new SystemError('ENOENT', `${printable(name)}: no such device`);
    return disk;
  }

  disk(name: string): Disk | undefined {
    const disk = this.disks.get(name);
    if (disk || !name.startsWith('/dev/md')) return disk;
    return this.disks.get(name.replace(WHOLE_MEMORY_DISK, '$1'));
  }
}
