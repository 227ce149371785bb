/**
 * Whether a crashed machine comes back: it boots, is checked while it works, and ends with nothing
 * lost and every promise kept. That recovery is then crashed too, and held to the same promises.
 */
import { churn, createSystem, type Process, type System, type FstabEntry } from '../../../boot';
import { joinPath } from '../../../actors/userland/libc/paths';
import { rcSettings } from '../../../boot/config/rc';
import { isSystemError } from '../../../messages/errors';
import { Random } from '../../../messages/bus/random';
import { CrashStates } from '../crash-states';
import type { MachineOptions } from '../options';
import { type Disks, record, type Recording } from '../recording';
import type { Problem } from '../results';
import { sound } from '../workload';
import { judgeVolumes, type Standard } from './volumes';

const LOAD_DIRECTORY = 'recovery-load';
const ADDITIONS = [LOAD_DIRECTORY, 'lost+found'];
const MOST_LOAD_OPERATIONS = 8;
/** The load is short, so it starts anywhere in the time that the check of a small volume takes. */
const LATEST_LOAD_SECONDS = 0.6;
/** Every second crash is checked, and this share of them is recovered from as well. */
const SECOND_RECOVERY_CHANCE = 0.2;
/** One state of the second crash is drawn, so there is no use in offering many at each write. */
const BREADTH = 4;
const CONSOLE_LINES_SHOWN = 6;

interface Recovery {
  readonly recording: Recording;
  readonly problems: readonly Problem[];
}

export async function checkRecovery(
  given: MachineOptions,
  disks: Disks,
  promised: Standard,
  seed: number,
): Promise<Problem[]> {
  const machine = { ...sound(given), seed };
  const standard = { ...promised, additions: ADDITIONS };
  const random = new Random(seed);
  const first = await recover(machine, disks, standard, random);
  if (first.problems.length > 0) return located(first.problems, 'after the recovery');

  const states = new CrashStates(disks, first.recording.writes, BREADTH, seed);
  const state = random.pick([...states]);
  const crashed = states.disksOf(state);
  const where = `a second crash in the recovery (${states.label(state)})`;
  const { problems } = judgeVolumes(crashed, standard);
  if (problems.length > 0) return located(problems, `after ${where}`);
  if (!random.chance(SECOND_RECOVERY_CHANCE)) return [];
  const second = await recover(machine, crashed, standard, random);
  return located(second.problems, `after recovering from ${where}`);
}

function located(problems: readonly Problem[], where: string): Problem[] {
  return problems.map(({ kind, detail }) => ({
    kind: `recovery:${kind}`,
    detail: `${where}: ${detail}`,
  }));
}

async function recover(
  machine: MachineOptions,
  disks: Disks,
  standard: Standard,
  random: Random,
): Promise<Recovery> {
  const { background_fsck_delay: delay } = rcSettings(machine.rc);
  const problems: Problem[] = [];
  let recovered: string[] = [];
  const drive = (system: System): void => {
    if (system.boot().state !== 'multiuser') {
      problems.push({ kind: 'no-boot', detail: `the boot stopped: ${lastLines(system.console)}` });
      return;
    }
    const writable = system.volumes.filter((volume) => isWritable(volume, disks));
    const checked = writable.filter(({ pass }) => pass > 0 && delay >= 0);
    recovered = checked.map(({ device }) => device);
    if (system.checking)
      system.advance(Math.max(delay, 0) + (LATEST_LOAD_SECONDS * random.below(100)) / 100);
    const loads = writable.map((volume) => startLoad(system, volume, random));
    for (const load of loads) problems.push(...finishLoad(system, load));
    system.waitForChecks();
    system.halt();
  };
  const recording = await record(createSystem, machine, disks, drive, 'writes');
  if (recording.failure) problems.push(recording.failure);
  if (problems.length > 0) return { recording, problems };
  const found = judgeVolumes(recording.after, { ...standard, recovered }).problems;
  const withConsole = ({ kind, detail }: Problem): Problem => ({
    kind,
    detail: kind === 'still-unclean' ? `${detail}; ${lastLines(recording.console)}` : detail,
  });
  return { recording, problems: found.map(withConsole) };
}

function isWritable({ automatic, options, device }: FstabEntry, disks: Disks): boolean {
  return automatic && options.readOnly !== true && device in disks;
}

function startLoad(system: System, { mountPoint }: FstabEntry, random: Random): Process {
  const options = { operations: random.between(1, MOST_LOAD_OPERATIONS), seed: random.uint32() };
  return system.spawn(churn(joinPath(mountPoint, LOAD_DIRECTORY), options), 'load');
}

function finishLoad(system: System, load: Process): Problem[] {
  try {
    system.wait(load);
    return [];
  } catch (error) {
    if (!isSystemError(error)) throw error;
    // The volume may have been full when it crashed.
    if (error.code === 'ENOSPC' || error.code === 'EDQUOT') return [];
    const detail = `a process got ${error.code}: ${lastLines(system.console)}`;
    return [{ kind: 'failed-call', detail }];
  }
}

export function lastLines(console: string): string {
  const lines = console.trimEnd().split('\n').slice(-CONSOLE_LINES_SHOWN);
  return lines.map((line) => line.trim()).join(' | ');
}
