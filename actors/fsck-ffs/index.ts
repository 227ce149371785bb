/** The fsck_ffs back end. passes/ has the five passes; the rest gives them a source and a sink. */
import { isSystemError } from '../../messages/errors';
import type { FsckFfsOptions, FsckFfsProtocol } from '../../messages/fsck-ffs';
import type { Kernel } from '../../messages/bus/kernel';
import { LockTable } from '../../messages/bus/locks';
import { OpenFlag, type SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { printable } from '../../ufs/names';
import { NotUfsError } from '../../ufs/probe';
import { BackgroundCheck } from './background';
import type { PassName, Reclaimed } from './check';
import { Status } from './findings';
import { checkInForeground } from './foreground';
import { Console, type Context, OpenDisk } from './reading/process';
import { probeDeferral } from './superblock/state';

export function createFsckFfs(kernel: Kernel): FsckFfsProtocol {
  const backEnd = new BackEnd(kernel);
  return {
    canDefer: ({ device }) => backEnd.canDefer(device),
    check: ({ device, options }) =>
      backEnd.alone(device, (context) => backEnd.check(context, device, options)),
    checkInBackground: ({ device, options }) =>
      backEnd.alone(device, (context) => backEnd.checkInBackground(context, device, options)),
  };
}

class BackEnd {
  private readonly sys: SystemCalls;
  /** Two checks of one volume at once would each free the same things. */
  private readonly locks: LockTable<string>;

  constructor(private readonly kernel: Kernel) {
    this.sys = kernel.connect('vfs-gate');
    this.locks = new LockTable(kernel.scheduler, 'the check of');
  }

  *canDefer(device: string): Task<number> {
    const { kernel, sys } = this;
    const mount = (yield* sys.getfsstat({})).find((mounted) => mounted.device === device);
    const context = { kernel, sys, console: new Console(sys) };
    try {
      const fd = yield* sys.open({ path: device, flags: OpenFlag.O_RDONLY });
      const flags = mount && !mount.readOnly ? mount.flags : undefined;
      return yield* OpenDisk.using(context, fd, (disk) => probeDeferral(disk, flags));
    } catch (error) {
      if (isSystemError(error) || error instanceof NotUfsError) return Status.noSuperblock;
      throw error;
    }
  }

  *alone(device: string, work: (context: Context) => Task<number>): Task<number> {
    const { kernel, sys } = this;
    const console = new Console(sys);
    try {
      return yield* this.locks.holding([device], work({ kernel, sys, console }));
    } catch (error) {
      if (!isSystemError(error)) throw error;
      console.print(`Can't open ${printable(device)}: ${error.message}`);
      return Status.failed;
    } finally {
      yield* console.flush();
    }
  }

  *check(context: Context, device: string, options: FsckFfsOptions): Task<number> {
    const { console } = context;
    const [fd, allowed] = yield* this.openDevice(device, options);
    const isDenied = allowed.answer !== options.answer && (options.preen || options.answer);
    if (isDenied) console.print(`${printable(device)}: NO WRITE ACCESS`);
    const { status, reclaimed, refusal } = yield* OpenDisk.using(context, fd, (disk) =>
      checkInForeground(disk, {
        ...allowed,
        device,
        operator: options.asks ? console.asking(this.kernel) : console,
        nowSeconds: this.kernel.clock.seconds,
        onPass: this.announcer(device, false),
      }),
    );
    if (refusal !== undefined) console.print(`${printable(device)}: ${refusal}`);
    return this.finish(device, false, isDenied ? Status.failed : status, reclaimed);
  }

  *checkInBackground(context: Context, device: string, options: FsckFfsOptions): Task<number> {
    const check = new BackgroundCheck(context, device, options, this.announcer(device, true));
    const status = yield* check.run();
    return this.finish(device, true, status, check.reclaimed);
  }

  /** A volume that is mounted for writing can be looked at, and no more. */
  private *openDevice(device: string, options: FsckFfsOptions): Task<[number, FsckFfsOptions]> {
    const { sys } = this;
    if (options.answer === 'yes' || ((options.preen || options.asks) && options.answer !== 'no')) {
      try {
        return [yield* sys.open({ path: device, flags: OpenFlag.O_RDWR }), options];
      } catch (error) {
        if (!isSystemError(error, 'EPERM', 'EROFS', 'EACCES')) throw error;
      }
    }
    return [
      yield* sys.open({ path: device, flags: OpenFlag.O_RDONLY }),
      { ...options, answer: 'no' },
    ];
  }

  private announcer(device: string, background: boolean): (pass: PassName) => void {
    return (pass) => {
      if (pass !== '1b') this.kernel.announce('fsck_ffs.pass', { device, pass: +pass, background });
    };
  }

  private finish(device: string, background: boolean, status: number, got: Reclaimed): number {
    this.kernel.announce('fsck_ffs.finished', { device, background, status, ...got });
    return status;
  }
}
