/** The gate's tables: mounts, devices and processes. */
import type { ConsoleProtocol } from '../../messages/console';
import type { DeviceInfo } from '../../messages/disk-driver';
import { isSystemError, SystemError } from '../../messages/errors';
import type { FfsProtocol } from '../../messages/ffs';
import type { Envelope } from '../../messages/bus/envelope';
import type { Kernel } from '../../messages/bus/kernel';
import { LockTable } from '../../messages/bus/locks';
import { invariant, type Task } from '../../messages/bus/task';
import { printable } from '../../ufs/names';
import { Caller } from './caller';
import { DeviceTable } from './devices';
import { fstabDevice, type FstabStore } from './fstab-device';
import type { Mount } from './mount';

export class Vfs {
  readonly ffs: FfsProtocol;
  /** By device, in the order of mounting. */
  readonly mounts = new Map<string, Mount>();
  rootMount: Mount | undefined;
  readonly devices: DeviceTable;
  readonly processes = new Map<number, Caller>();
  /** Process 0, for which the kernel's own threads speak. */
  readonly kernelProcess: Caller;
  /** Processes that share an open file take turns with its offset. */
  readonly offsetLocks: LockTable<number>;
  /** Changes to one volume's quotas take turns, since each is several steps on one file. */
  readonly quotaLocks: LockTable<string>;
  private readonly console: ConsoleProtocol;
  private lastPid = 0;
  private lastOpenFile = 0;

  constructor(
    readonly kernel: Kernel,
    attached: readonly DeviceInfo[],
    fstab: FstabStore | undefined,
  ) {
    this.ffs = kernel.connect('ffs');
    this.console = kernel.connect('console');
    this.devices = new DeviceTable(this, attached, fstab ? [fstabDevice(fstab)] : []);
    this.offsetLocks = new LockTable(kernel.scheduler, 'the offset of open file');
    this.quotaLocks = new LockTable(kernel.scheduler, 'the quotas of');
    this.kernelProcess = Caller.first(this);
    this.processes.set(0, this.kernelProcess);
  }

  callerOf({ pid }: Envelope): Caller {
    const caller = this.processes.get(pid);
    invariant(caller, 'a process makes no call after it has exited');
    return caller;
  }

  fork(parent: Caller, name: string): number {
    const child = parent.fork(++this.lastPid, name);
    this.kernel.announce('process.started', { pid: this.lastPid, name });
    this.processes.set(child.pid, child);
    return child.pid;
  }

  numberOpenFile(): number {
    return ++this.lastOpenFile;
  }

  mountOf(device: string): Mount {
    const mount = this.mounts.get(device);
    if (!mount) throw new SystemError('EINVAL', `${printable(device)} is not mounted`);
    return mount;
  }

  addMount(mount: Mount): void {
    this.mounts.set(mount.device, mount);
    if (mount.covered) mount.covered.mount.children.set(mount.covered.file.inode, mount);
    else this.rootMount = mount;
  }

  removeMount(mount: Mount): void {
    mount.isGone = true;
    this.mounts.delete(mount.device);
    if (mount.covered) mount.covered.mount.children.delete(mount.covered.file.inode);
    else this.rootMount = undefined;
  }

  chargeCopy(bytes: number): Task {
    return this.kernel.scheduler.computeNow((bytes / 1024) * this.kernel.cpu.microsPerKilobyte);
  }

  /** Runs a step whose failure is worth a line on the console, but must not stop the call. */
  *tolerating(mount: Mount, failure: string, step: Task): Task {
    try {
      yield* step;
    } catch (error) {
      if (!isSystemError(error)) throw error;
      this.console.log({ text: `${printable(mount.mountPoint)}: ${failure}: ${error.message}` });
    }
  }
}
