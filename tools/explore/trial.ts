/** One workload that has been run and recorded, and whose crash states can now be judged. */
import { DeadlockError, OpenFlag, PowerCutError, type Program, type System } from '../../boot';
import { tolerating } from '../../messages/errors';
import type { FileHandle } from '../../messages/files';
import { runOwnChecks } from './checks/own';
import { checkRecovery, lastLines } from './checks/recovery';
import { judgeVolumes } from './checks/volumes';
import { type CrashState, CrashStates } from './crash-states';
import type { Check } from './options';
import { Promises } from './promises';
import { record, type RecordedCall, type Recording, RoutineError } from './recording';
import type { Judgement } from './results';
import { withStaleData } from './stale-data';
import { requireMultiuser, type Start } from './starting-disks';
import { seedFor, type Workload } from './workload';

/** What each state is held to, beyond the checks that all get. */
export interface Demands {
  readonly recover: boolean;
  readonly checks?: Readonly<Record<string, Check>>;
}

/** A chain of deferred frees needs the syncer several times over. */
const SYNCER_ROUNDS = 6;

export class Trial {
  readonly states: CrashStates;
  readonly promises: Promises;
  readonly stateCount: number;
  private cursor: { iterator: Iterator<CrashState, void>; number: number } | undefined;

  private constructor(
    readonly workload: Workload,
    private readonly start: Start,
    readonly recording: Recording,
    readonly notes: readonly string[],
  ) {
    const before = { ...start.disks };
    for (const device of start.created) {
      const writes = recording.writes.filter((write) => write.device === device);
      before[device] = withStaleData(before[device], writes);
    }
    this.states = new CrashStates(
      before,
      recording.writes,
      workload.breadth,
      workload.machine.seed,
    );
    this.promises = new Promises(recording);
    let count = 0;
    for (const iterator = this.states[Symbol.iterator](); !iterator.next().done;) count++;
    this.stateCount = count;
  }

  static async run(workload: Workload, start: Start): Promise<Trial> {
    const notes = [...start.notes];
    const recording = await record(workload.machine, start.disks, async (system, log) => {
      system.boot();
      await asCaller(() => requireMultiuser(system));
      const said = system.console.length;
      const { steps } = workload;
      if (typeof steps === 'function')
        await asCaller(() => steps(system, (name) => log.mark(name)));
      else system.shell.run(steps);
      system.shell.finish();
      if (system.shell.failed)
        notes.push(`a command failed: ${lastLines(system.console.slice(said))}`);
      if (workload.hasNeighbour && system.state !== 'off') system.run(flushNames(log.calls));
      windDown(system, workload.machine.syncerDelaySeconds);
    });
    return new Trial(workload, start, recording, notes);
  }

  /** `number` is from 1 to `stateCount`. Quickest in ascending order. */
  state(number: number): CrashState {
    if (!this.cursor || this.cursor.number >= number) {
      this.cursor = { iterator: this.states[Symbol.iterator](), number: 0 };
    }
    for (;;) {
      const { value } = this.cursor.iterator.next();
      if (!value) throw new RangeError(`there is no state ${number}`);
      if (++this.cursor.number === number) return value;
    }
  }

  /** `number` is the state's own, and seeds its recovery. */
  async judge(state: CrashState, number: number, demands: Demands): Promise<Judgement> {
    const { promises, workload } = this;
    const disks = this.states.disksOf(state);
    const moments = promises.momentsOf(state);
    const standard = { devices: this.start.devices, promises, moments };
    const judgement = judgeVolumes(disks, standard);
    const problems = [...judgement.problems];
    if (demands.checks) {
      const markings = this.markingsAt(moments);
      problems.push(...(await runOwnChecks(demands.checks, workload.machine, disks, markings)));
    }
    if (demands.recover && problems.length === 0) {
      const seed = seedFor(workload.machine.seed, number);
      problems.push(...(await checkRecovery(workload.machine, disks, standard, seed)));
    }
    // A run that hung or threw ends in the state that it had reached.
    const { failure } = this.recording;
    if (failure && state.until === Infinity) problems.unshift(failure);
    return problems.length === 0 ? judgement : { ...judgement, verdict: 'violation', problems };
  }

  private markingsAt(moments: readonly number[]): string[][] {
    const { marks } = this.recording;
    const counts = moments.map((moment) => marks.filter((mark) => mark.moment <= moment).length);
    return [...new Set(counts)].map((count) => marks.slice(0, count).map(({ name }) => name));
  }
}

/** The syncer happens to write data before names, which hides the commonest mistake in saving a file. */
function flushNames(calls: readonly RecordedCall[]): Program {
  const directories = new Map<string, FileHandle>();
  for (const { message } of calls.map(({ call }) => call)) {
    const { directory } =
      'target' in message ? message.target : { directory: undefined, ...message };
    if (directory) directories.set(JSON.stringify(directory), directory);
  }
  return function* (sys) {
    for (const file of directories.values()) {
      const fd = yield* tolerating(sys.fhopen({ file, flags: OpenFlag.O_RDONLY }));
      if (fd === undefined) continue;
      yield* tolerating(sys.fsync({ fd }));
      yield* sys.close({ fd });
    }
  };
}

/** What is still unwritten is left to the syncer, whose order is not that of a shutdown. */
function windDown(system: System, syncerDelaySeconds: number): void {
  if (system.state === 'off') return;
  system.waitForChecks();
  system.advance(SYNCER_ROUNDS * syncerDelaySeconds);
  system.halt();
}

async function asCaller(action: () => unknown): Promise<void> {
  try {
    await action();
  } catch (cause) {
    if (cause instanceof PowerCutError || cause instanceof DeadlockError) throw cause;
    throw new RoutineError('the workload threw', { cause });
  }
}
