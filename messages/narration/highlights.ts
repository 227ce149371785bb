/**
 * The events that tell a run's story: what users changed, what had to wait for what, and what reached
 * the disk. The rest is routine: reads, replies, and the actors' own traffic.
 */
import { OpenFlag } from '../system-calls';
import type { TraceEventType } from '../trace';
import { asNumber } from './fields';
import type { Names } from './names';
import type { Entry } from './narrator';
import { RecentMap } from './recent';

// prettier-ignore
const KERNEL_HIGHLIGHTS = new Set<TraceEventType>([
  'power', 'transition', 'actor.died', 'actor.restarted', 'actor.abandoned',
  'ffs.allocated', 'ffs.freed', 'softdep.pending', 'softdep.depends', 'softdep.rollback', 'softdep.done',
  'disk.write', 'disk.written', 'disk.fault', 'disk.resent',
  'snapshot.step', 'snapshot.taken', 'snapshot.copied', 'snapshot.claimed', 'gate.waiting', 'gate.admitted',
  'fsck.run', 'fsck_ffs.canDefer', 'fsck_ffs.check', 'fsck_ffs.checkInBackground', 'fsck_ffs.pass', 'fsck_ffs.finished',
]);

/** The system calls that change nothing on a volume. */
// prettier-ignore
const ROUTINE_CALLS = new Set<TraceEventType>([
  'fork', 'exit', 'pipe', 'close', 'dup2', 'umask', 'chdir', 'getcwd', 'setCredentials', 'read', 'pread', 'lseek',
  'stat', 'lstat', 'fstat', 'getfh', 'inspect', 'readdir', 'readlink', 'statfs', 'getfsstat', 'devices',
  'extattrGet', 'extattrList',
]);

const CHANGING = OpenFlag.O_CREAT | OpenFlag.O_TRUNC;
const LAST_STANDARD_DESCRIPTOR = 2;

export class Highlights {
  /** The calls that have been shown, by `seq`. If one fails, that is shown too. */
  private readonly calls = new RecentMap<number, true>(1024);

  constructor(private readonly names: Names) {}

  /** It must be given every entry, in order. */
  includes(entry: Entry): boolean {
    const { event } = entry;
    if (event.type === 'reply')
      return event.error !== undefined && this.calls.get(event.cause ?? 0) === true;
    if (KERNEL_HIGHLIGHTS.has(event.type)) return true;
    if (!this.isChangingCall(entry)) return false;
    this.calls.set(event.seq, true);
    return true;
  }

  private isChangingCall({ event: { from, to, type, fd, flags } }: Entry): boolean {
    if (to !== 'vfs-gate' || !/^(process|fsck)/.test(from) || ROUTINE_CALLS.has(type)) return false;
    if (type === 'open') return (asNumber(flags) & CHANGING) !== 0;
    if (type !== 'write') return true;
    // A write to the console or to a pipe is on a standard descriptor that no path has opened.
    return asNumber(fd) > LAST_STANDARD_DESCRIPTOR || this.names.descriptor(from, fd) !== undefined;
  }
}
