/**
 * What a crash can do to some files. This is the crash explorer's search, over every order in which
 * the kernel may write, so an answer does not depend on the luck of one run.
 */
import type { DiskStore } from '../../../actors/disk-driver/store';
import type { Script } from '../../../actors/userland/shell';
import type { System } from '../../../boot/system';
import { CrashStates } from '../../explore/crash-states';
import { FfsSpace } from '../../explore/ffs';
import { Promises } from '../../explore/promises';
import { record, type RunLog } from '../../explore/recording';
import { DEFAULT_BREADTH as breadth } from '../../explore/options';
import { seeded } from '../../explore/workload';
import { buildSystem } from './build';
import { ROOT_DEVICE, textOnDisk } from './platter';

const MAX_MESSAGES = 20_000;
/** A chain of deferred frees needs the syncer several times over. */
const SETTLING_SECONDS = 180;

export interface Outcome {
  /** Of each path. Undefined where there is no such file. */
  readonly texts: readonly (string | undefined)[];
  /** Whether a crash can leave this even after the last command has ended. */
  readonly isAfterEnd: boolean;
}

/**
 * One outcome for each crash state, or undefined if there are too many to try them all.
 * `preparation` is safely on the disk before `script` begins.
 */
export async function outcomesOf(
  preparation: readonly string[],
  script: Script,
  paths: readonly string[],
): Promise<Outcome[] | undefined> {
  const machine = seeded({}, 1);
  const drive = (system: System, log: RunLog): void => {
    const hasEnded = system
      .boot()
      .shell.start(script)
      .advance(() => system.messagesSent > MAX_MESSAGES);
    if (!hasEnded || system.state === 'off' || system.shell.hasRunningJobs) return;
    log.mark('end');
    system.shell.finish();
    system.advance(SETTLING_SECONDS);
    system.halt();
  };
  const recording = await record(buildSystem, machine, preparedDisks(preparation), drive, 'orders');
  const end = recording.marks.at(0)?.moment;
  if (end === undefined || recording.failure) return undefined;
  const states = new CrashStates(recording.before, recording.writes, breadth, machine.seed);
  const run = { recording, states, promises: new Promises(recording), notes: [] };
  const space = new FfsSpace(run, recording.boots[0], { machine, breadth });
  if (space.isSampled) return undefined;
  return Array.from({ length: space.count }, (_, index) => {
    const { disks, until } = space.at(index);
    const disk = disks()[ROOT_DEVICE];
    return { texts: paths.map((path) => textOnDisk(disk, path)), isAfterEnd: until > end };
  });
}

function preparedDisks(preparation: readonly string[]): Record<string, DiskStore> {
  const system = buildSystem({ disks: { [ROOT_DEVICE]: 'new:8m:-U' } }).boot();
  system.shell.run([...preparation, 'halt'].join('\n'));
  return system.forkDisks();
}
