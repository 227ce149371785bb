/** Runs a workload once, from its starting disks to the shutdown, and records it. */
import {
  createSystem,
  DeadlockError,
  type PlannedKill,
  PowerCutError,
  type System,
} from '../../boot';
import { parseKill } from '../../boot/crashes/victims';
import { runRoutine } from '../../boot/host/node-fs/routine';
import { InputError } from '../../messages/host-errors';
import { printable } from '../../ufs/names';
import { lastLines } from './checks/recovery';
import { CrashStates } from './crash-states';
import { Promises } from './promises';
import {
  record,
  type RecordedCall,
  type Recording,
  RoutineError,
  type RunLog,
  type Scope,
} from './recording';
import { withStaleData } from './stale-data';
import { requireMultiuser, type Start } from './starting-disks';
import type { Workload } from './workload';

export interface Run {
  readonly recording: Recording;
  /** The states of the one order in which this run wrote. */
  readonly states: CrashStates;
  readonly promises: Promises;
  readonly notes: readonly string[];
}

/** A chain of deferred frees needs the syncer several times over. */
const SYNCER_ROUNDS = 6;

const KILL_OUTCOMES = {
  waiting: 'did not happen: the run never came to its point',
  missed: 'did not happen: the actor was not running at its point',
};

// prettier-ignore
const CHANGES: readonly RecordedCall['call']['name'][] = [
  'create', 'link', 'remove', 'rename', 'write', 'truncate', 'setStatus', 'writeAttribute',
];

export async function runWorkload(workload: Workload, start: Start, scope: Scope): Promise<Run> {
  const { machine } = workload;
  const notes = [...start.notes];
  const kills = new Map<string, PlannedKill>();
  const drive = async (system: System, log: RunLog): Promise<void> => {
    system.boot();
    await asCaller(system, () => {
      requireMultiuser(system);
      for (const text of machine.kills ?? []) {
        const { actor, point } = parseKill(text);
        kills.set(text, system.killAt(actor, point));
      }
    });
    notes.push(...(await perform(workload, system, log)));
    windDown(system, machine.syncerDelaySeconds);
  };
  const recording = await record(
    createSystem,
    { ...machine, kills: undefined },
    start.disks,
    drive,
    scope,
  );
  for (const [text, { outcome }] of kills) {
    if (outcome !== 'killed') notes.push(`the kill ${printable(text)} ${KILL_OUTCOMES[outcome]}`);
  }

  const added = Object.keys(recording.after).find((device) => !Object.hasOwn(start.disks, device));
  if (added !== undefined) {
    throw new InputError(
      `the workload adds ${printable(added)} to /etc/fstab; put it in the fstab that explore is given`,
    );
  }
  const before = { ...start.disks };
  for (const device of start.created) {
    const writes = recording.writes.filter((write) => write.device === device);
    before[device] = withStaleData(before[device], writes);
  }
  const states = new CrashStates(before, recording.writes, workload.breadth, machine.seed);
  return { recording, states, promises: new Promises(recording), notes };
}

/** Returns notes. */
async function perform(workload: Workload, system: System, log: RunLog): Promise<string[]> {
  const { steps, intercept, onLate } = workload;
  const [said, called] = [system.console.length, log.calls.length];
  if (typeof steps === 'function') {
    const setting = { name: 'the workload', intercept, watcher: log.userCalls, onLate };
    const code = (): unknown => steps(system, (name) => log.mark(name));
    await asCaller(system, () => runRoutine({ ...setting, fs: () => system.fs }, code));
  } else {
    system.shell.run(steps);
  }
  system.shell.finish();
  if (system.shell.failed) return [`a command failed: ${lastLines(system.console.slice(said))}`];
  return notesOn(log.calls.slice(called), workload);
}

function notesOn(
  calls: readonly RecordedCall[],
  { steps, intercept, harness }: Workload,
): string[] {
  const changes = calls.filter(({ call }) => CHANGES.includes(call.name) && !call.error);
  if (changes.length === 0) {
    const note = 'the workload changed no file on the machine, so a pass says nothing about it';
    if (typeof steps !== 'function' || harness) return [note];
    return intercept === undefined
      ? [`${note}. Code that uses node:fs needs bgfsck/register and the option intercept`]
      : [`${note}. Only paths under ${intercept} lead there`];
  }
  const overlapping = new Set(changes.flatMap(({ by }) => (by?.overlaps === true ? by : [])));
  if (overlapping.size === 0) return [];
  return [
    `calls began before others had answered (${overlapping.size} of them), ` +
      'and were explored only in the order in which they began',
  ];
}

/** What is still unwritten is left to the syncer, whose order is not that of a shutdown. */
function windDown(system: System, syncerDelaySeconds: number): void {
  if (system.state === 'off') return;
  system.waitForChecks();
  system.advance(SYNCER_ROUNDS * syncerDelaySeconds);
  system.halt();
}

async function asCaller(system: System, action: () => unknown): Promise<void> {
  try {
    await action();
  } catch (cause) {
    if (cause instanceof PowerCutError || cause instanceof DeadlockError) throw cause;
    // Code that tidies up after a panic fails in its own ways, but on a real machine it never runs.
    if (system.state === 'off' && /^panic:/m.test(system.console)) throw new PowerCutError();
    throw new RoutineError('the workload threw', { cause });
  }
}
