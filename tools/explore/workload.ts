/** One run to be crashed, with everything that decides it. */
import type { InputError, Script } from '../../boot';
import { stagesOf } from '../../actors/userland/shell/parser';
import { wordText } from '../../actors/userland/shell/words';
import { Random } from '../../messages/bus/random';
import type { Harness } from './harness';
import type { MachineOptions, ModelName, Routine } from './options';

export type Steps = Script | Routine;

export interface Workload {
  readonly machine: MachineOptions & Timing & { readonly seed: number };
  readonly setup: Steps;
  readonly steps: Steps;
  readonly breadth: number;
  readonly model?: ModelName;
  /** Only the order in which a run writes is explored. */
  readonly skipsOrders?: boolean;
  readonly intercept?: string;
  /** Takes the error for a call that a function makes after it has ended. */
  readonly onLate?: (error: InputError) => void;
  readonly harness?: Harness;
}

export interface Timing {
  readonly cacheBytes: number;
  readonly syncerDelaySeconds: number;
}

const MEBIBYTE = 2 ** 20;
const USUAL: Timing = { cacheBytes: 32 * MEBIBYTE, syncerDelaySeconds: 30 };
/** At a tenth of a second, the syncer writes in the middle of a command. */
const SYNCER_DELAYS = [0.1, 0.1, 0.3, 1, 3, 30];
const CACHE_SIZES = [MEBIBYTE, MEBIBYTE, 2 * MEBIBYTE, 32 * MEBIBYTE];

/** The seed chooses the timing that the caller has left open. Seed 1 chooses what `boot` has. */
export function seeded(machine: MachineOptions, seed: number): Workload['machine'] {
  const random = new Random(seed);
  const varied = {
    cacheBytes: random.pick(CACHE_SIZES),
    syncerDelaySeconds: random.pick(SYNCER_DELAYS),
  };
  const chosen = seed === 1 ? USUAL : varied;
  return {
    ...machine,
    seed,
    cacheBytes: machine.cacheBytes ?? chosen.cacheBytes,
    syncerDelaySeconds: machine.syncerDelaySeconds ?? chosen.syncerDelaySeconds,
  };
}

/** Faults and kills belong to the workload's run alone. */
export function sound(machine: MachineOptions): MachineOptions {
  return { ...machine, faults: undefined, kills: undefined };
}

/** A seed for each of many things, from one. */
export function seedFor(seed: number, index: number): number {
  return new Random(new Random(seed).uint32() + index * 2 ** 32).uint32();
}

/** Whether it is all text and numbers, and so can go to another process or on a command line. */
export function isPlain({ machine, setup, steps }: Workload): boolean {
  const disks = Object.values(machine.disks ?? {});
  const isScripted = typeof setup !== 'function' && typeof steps !== 'function';
  return isScripted && disks.every((disk) => typeof disk === 'string');
}

/** A function might not do the same again, and may do things beside changing the machine's files. */
export function canRunAgain(workload: Workload): boolean {
  return typeof workload.steps !== 'function' && !exportsFiles(workload);
}

/** Whether a script may write the host's files, and so must not be run again unasked. */
export function exportsFiles({ setup, steps }: Workload): boolean {
  const jobs = [setup, steps].flatMap((script) => (typeof script === 'function' ? [] : script));
  const words = jobs
    .flatMap(({ commands }) => commands.flatMap(stagesOf))
    .flatMap((command) => command.words);
  return words.some((word) => wordText(word, 0) === 'export');
}
