/**
 * `explore --run`: crash-tests programs of the host.
 *
 * The command runs once, on a FUSE mount of the machine, and is the explorer's workload. What it
 * prints becomes the workload's marks. The check needs no mount: it gets a plain copy of each tree.
 */
import { mkdirSync } from 'node:fs';
import { InputError } from '../../../boot';
import { onHostFile } from '../../../boot/host/errors';
import { requireFuse } from '../../fuse';
import { INSTANT_HARDWARE } from '../../fuse/pacer';
import { type Exploration, exploreWith, type ExploreOptions, type Routine } from '..';
import { Checker, MOST_LATE_CHECKS } from './checker';
import { makeWorkPlace, runOnMachine } from './on-machine';
import { Scratch } from './scratch';

/** Each is a line for `sh`. */
export interface Commands {
  readonly prepare?: string;
  readonly run: string;
  readonly check?: string;
  readonly checkSeconds?: number;
  /** Gets what `prepare` prints, and the standard error of `run`. */
  readonly onOutput: (text: string) => void;
}

export const DEFAULT_CHECK_SECONDS = 10;
const NOT_FOUND_STATUS = 127;

/** Here `jobs` counts checks, and with a check `save` takes the states that show a violation, as folders. */
export async function exploreCommands(
  commands: Commands,
  { jobs = 1, ...options }: ExploreOptions,
): Promise<Exploration> {
  const { check: command, checkSeconds: limitSeconds = DEFAULT_CHECK_SECONDS } = commands;
  const save = command === undefined ? undefined : options.save;
  requireFuse('--run');
  if (save !== undefined) onHostFile(save, () => mkdirSync(save, { recursive: true }));
  const notes: string[] = [];
  const scratch = new Scratch();
  const { keepGoing } = options;
  const checker = new Checker(scratch, {
    command: command ?? 'true',
    jobs,
    limitSeconds,
    keepGoing,
    save,
  });
  try {
    const result = await exploreWith(checker, {
      ...options,
      save: command === undefined ? options.save : undefined,
      cpu: INSTANT_HARDWARE.cpu,
      diskModel: options.diskModel ?? INSTANT_HARDWARE.diskModel,
      setup: preparing(commands, scratch, checker),
      workload: running(commands, scratch, options, notes),
      checks: command === undefined ? undefined : { check: checker.check },
    });
    checker.throwAnyFault();
    if (checker.isSpent) {
      notes.push(
        `the search ended when ${MOST_LATE_CHECKS} checks had run out of time: see --timeout and --keep-going`,
      );
    }
    return { ...result, notes: [...notes, ...result.notes] };
  } finally {
    checker.close();
    await scratch.remove();
  }
}

function preparing(
  { prepare: command, onOutput }: Commands,
  scratch: Scratch,
  checker: Checker,
): Routine {
  return async (system) => {
    checker.place = makeWorkPlace(system);
    if (command === undefined) return;
    const status = await runOnMachine(system, scratch, { name: 'prepare', command, onOutput });
    if (status !== 0) throw new InputError(failureText('--prepare', status));
  };
}

/** A pass would mean nothing if the command had not done its work, unless it was meant to meet errors. */
function running(
  { run: command, onOutput }: Commands,
  scratch: Scratch,
  { faults = [], kills = [] }: ExploreOptions,
  notes: string[],
): Routine {
  return async (system, mark) => {
    const status = await runOnMachine(system, scratch, { name: 'run', command, mark, onOutput });
    if (status === 0) return;
    if (faults.length + kills.length === 0) throw new InputError(failureText('--run', status));
    notes.push(failureText('--run', status));
  };
}

function failureText(flag: string, status: number): string {
  const hint = '; it runs in a directory of the machine, so name your own files by absolute paths';
  return `${flag} ended with exit status ${status}${status === NOT_FOUND_STATUS ? hint : ''}`;
}
