/** What the file system had promised, at each moment of a recorded run. */
import { NotUfsError } from '../../../ufs/probe';
import { DamageError } from '../../../ufs/reader';
import type { CrashState } from '../crash-states';
import type { RecordedCall, Recording } from '../recording';
import { History } from './history';

/** A history holds from a mount to the next, or until something else writes to the device. */
interface Tenure {
  readonly device: string;
  readonly from: number;
  readonly until: number;
  readonly history: History;
}

const PROMISING_CALLS = ['mount', 'sync', 'fsync', 'setSnapshotListed'];

export class Promises {
  private readonly tenures: Tenure[] = [];
  /** The moments at which something more is promised, in order. */
  private readonly turningPoints: readonly number[];

  constructor({ calls, writes, marks }: Recording) {
    for (const { call, began: from, disk } of calls) {
      if (call.name !== 'mount' || !disk) continue;
      const { device } = call.message;
      const later = calls.filter((each) => each.began > from && deviceOf(each) === device);
      const rawWrite = writes.find(
        (write) => write.began > from && write.device === device && write.kind === undefined,
      );
      const nextMount = later.find((each) => each.call.name === 'mount');
      const until = Math.min(nextMount?.began ?? Infinity, rawWrite?.began ?? Infinity);
      const during = later.filter(({ began }) => began < until);
      const history = unlessDamaged(() => new History(disk, during));
      if (history) this.tenures.push({ device, from, until, history });
    }
    this.turningPoints = calls
      .filter(({ call, ended }) => PROMISING_CALLS.includes(call.name) && ended < Infinity)
      .map(({ ended }) => ended)
      .concat(marks.map(({ moment }) => moment))
      .sort((a, b) => a - b);
  }

  get hasSnapshots(): boolean {
    return this.tenures.some(({ history }) => history.snapshots.size > 0);
  }

  /** Between promises, what is allowed only grows. So these are the hardest moments for a state. */
  momentsOf({ from, until }: Pick<CrashState, 'from' | 'until'>): number[] {
    return [from, ...this.turningPoints.filter((moment) => moment > from && moment < until)];
  }

  /** The histories of a device that cover any of these moments, each with those that it covers. */
  during(device: string, moments: readonly number[]): [History, number[]][] {
    const found: [History, number[]][] = [];
    for (const { device: own, from, until, history } of this.tenures) {
      const covered = moments.filter((moment) => moment >= from && moment < until);
      if (own === device && covered.length > 0) found.push([history, covered]);
    }
    return found;
  }
}

function deviceOf({ call: { message } }: RecordedCall): string {
  if ('device' in message) return message.device;
  return 'file' in message ? message.file.device : message.directory.device;
}

/** A volume that cannot be read promises nothing. The check of its structure says what is wrong. */
export function unlessDamaged<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof DamageError || error instanceof NotUfsError) return undefined;
    throw error;
  }
}
