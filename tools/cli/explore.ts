/** `bgfsck explore`: every state in which a crash could leave the disks, checked. */
import { availableParallelism } from 'node:os';
import { SingleBar } from 'cli-progress';
import { type Command, Option } from 'commander';
import { InputError } from '../../boot';
import { readScript } from '../../boot/config/script-text';
import { printable } from '../../ufs/names';
import { type Exploration, explore, type ExploreOptions, SUITES, type Violation } from '../explore';
import { type Commands, DEFAULT_CHECK_SECONDS, exploreCommands } from '../explore/commands';
import {
  DEFAULT_BREADTH,
  type ModelName,
  MODELS,
  type Progress,
  type SuiteName,
} from '../explore/options';
import { ExploreReport } from '../report/explore-report';
import { plural } from '../../messages/narration/words';
import { collect, commandLine, defineCommand, parseArguments } from './arguments';
import { mergeFiles } from './explore-merge';
import {
  addMachineFlags,
  type MachineFlags,
  type MachineRequest,
  readMachineFlags,
} from './machine-flags';
import { tell, writeError, writeOut } from './output';
import { OutputNames } from './output-names';

interface ExploreFlags extends MachineFlags {
  readonly suite?: string;
  readonly setup?: string[];
  readonly prepare?: string;
  readonly run?: string;
  readonly check?: string;
  readonly timeout?: string;
  readonly model?: string;
  readonly recover?: boolean;
  readonly jobs?: string;
  readonly shard?: string;
  readonly merge?: string[];
  readonly limit?: string;
  readonly breadth?: string;
  readonly state?: string;
  readonly keepGoing?: boolean;
  readonly save?: string;
  readonly json?: boolean;
  readonly report?: string;
}

/** Each process has a heap of its own, so a large machine does not get them all unasked. */
const MOST_DEFAULT_JOBS = 4;

function exploreCommand(): Command {
  const command = defineCommand(
    'explore',
    'Run commands, and check every state in which a power cut could leave the disks. ' +
      'With no commands and no suite, it runs the suites rules and seq1. ' +
      'The exit status is 1 if there is a violation.',
    [
      "bgfsck explore -c 'mkdir /d; echo text > /d/new; fsync /d/new; mv /d/new /file'",
      'bgfsck explore --break inode-before-name',
      'bgfsck explore --suite random --limit 1000 --recover',
      `bgfsck explore --prepare 'echo old > f' --run 'sed -i s/old/new/ f' --check 'grep . f'`,
    ],
  ).argument('[FSTAB]', 'a file in the format of fstab(5) (default: one volume, on /)');
  return addMachineFlags(command)
    .option('--setup <COMMANDS>', 'commands to run first, whose writes are not crashed', collect)
    .option('--suite <NAME>', `generated workloads in place of commands: ${SUITES.join(', ')}`)
    .addOption(
      new Option(
        '--run <CMD>',
        'crash-test a command of the host, run by sh in a directory of the machine (needs FUSE)',
      ).conflicts(['c', 'script', 'setup', 'suite']),
    )
    .option(
      '--prepare <CMD>',
      'with --run: a command of the host to run first, which is not crashed',
    )
    .option(
      '--check <CMD>',
      'with --run: run in a copy of each state, and fails by its exit status; $BGFSCK_OUTPUT names a file with what --run had printed by the crash',
    )
    .option('--timeout <SECONDS>', `for each run of --check (default: ${DEFAULT_CHECK_SECONDS})`)
    .option(
      '--model <NAME>',
      `which crash states are possible: ${MODELS.join(', ')} (default: ffs)`,
    )
    .option('--recover', 'also boot each state, recover under load, and crash that recovery')
    .option(
      '--jobs <N>',
      `processes, or runs of --check at a time (default: one for each processor, up to ${MOST_DEFAULT_JOBS})`,
    )
    .option('--shard <I/N>', 'do share I of N, from 1/N to N/N')
    .option('--merge <FILE...>', 'run nothing, and give one verdict from the --json of every shard')
    .option('--limit <N>', 'check a seeded sample of N states')
    .option('--breadth <N>', `how widely to search before sampling (default: ${DEFAULT_BREADTH})`)
    .option('--state <N>', 'check this state alone')
    .option('--keep-going', 'do not end a suite after its first few failing workloads')
    .option(
      '--save <DIR>',
      'write each state checked to DIR/NUMBER/DEVICE.img, or with --check each violation to DIR/NUMBER/files',
    )
    .option('--json', 'print the result as JSON')
    .option('--report <FILE>', 'the states and the violations as one HTML page');
}

export async function main(args: string[]): Promise<number> {
  const command = exploreCommand();
  if (!parseArguments(command, args)) return 0;
  const flags = command.opts<ExploreFlags>();
  if (flags.merge) {
    requireAlone(command);
    return conclude(mergeFiles(flags.merge), flags);
  }
  const machine = readMachineFlags(command.args.at(0), flags);
  const options = optionsOf(machine, flags);
  const commands = commandsOf(flags);
  const report = flags.report === undefined ? undefined : reportTo(flags.report, machine, args);
  const bar = new ProgressBar(commands !== undefined);
  const onProgress = (progress: Progress): void => bar.show(progress);
  const watched = {
    ...options,
    onProgress,
    onState: report?.add,
    listsWrites: report?.wantsWrites,
  };
  const exploring = commands ? exploreCommands(commands, watched) : explore(watched);
  const result = await exploring.finally(() => bar.hide());
  report?.finish(result);
  // Unlike `boot`, this reads no commands from its input, and nobody should think that it had.
  if (!commands && options.workload === undefined && options.suite === undefined) {
    tell('note: with no -c, --script or --suite, the suites rules and seq1 were run');
  }
  return conclude(result, flags);
}

function requireAlone(command: Command): void {
  const other = command.options.find((option) => {
    const name = option.attributeName();
    return name !== 'merge' && name !== 'json' && command.getOptionValueSource(name) === 'cli';
  });
  const given = other?.long ?? other?.short ?? command.args.at(0);
  if (given !== undefined)
    throw new InputError(`--merge runs nothing, so it does not go with ${given}`);
}

function conclude(result: Exploration, flags: ExploreFlags): number {
  for (const note of result.notes) tell(`note: ${note}`);
  writeOut(flags.json ? `${JSON.stringify(result, undefined, 2)}\n` : resultText(result));
  return result.violations.length > 0 ? 1 : 0;
}

function reportTo(
  path: string,
  { inputs, options }: MachineRequest,
  args: readonly string[],
): Pick<ExploreReport, 'add' | 'finish' | 'wantsWrites'> {
  const file = new OutputNames(inputs).create(path, 'the report');
  const report = new ExploreReport(
    (text) => file.write(text),
    commandLine('explore', args),
    options.brokenRules,
  );
  return {
    wantsWrites: (state) => report.wantsWrites(state),
    add: (state) => report.add(state),
    finish: (result) => {
      report.finish(result);
      file.commit();
    },
  };
}

function optionsOf({ options, script }: MachineRequest, flags: ExploreFlags): ExploreOptions {
  return {
    ...options,
    workload: script,
    setup: flags.setup && readScript(flags.setup.join('\n'), '--setup'),
    suite: flags.suite as SuiteName | undefined,
    model: flags.model as ModelName | undefined,
    recover: flags.recover,
    jobs: countOf('--jobs', flags.jobs) ?? Math.min(availableParallelism(), MOST_DEFAULT_JOBS),
    shard: flags.shard === undefined ? undefined : shardOf(flags.shard),
    limit: countOf('--limit', flags.limit),
    breadth: countOf('--breadth', flags.breadth),
    state: countOf('--state', flags.state),
    keepGoing: flags.keepGoing,
    save: flags.save,
  };
}

function commandsOf({ prepare, run, check, timeout }: ExploreFlags): Commands | undefined {
  for (const [flag, command] of Object.entries({ prepare, run, check })) {
    if (command?.trim() === '') throw new InputError(`--${flag} is empty: give it a command`);
    if (command !== undefined && run === undefined) throw new InputError(`--${flag} needs --run`);
  }
  if (timeout !== undefined && check === undefined) throw new InputError('--timeout needs --check');
  if (run === undefined) return undefined;
  const checkSeconds = timeout === undefined ? undefined : Number(timeout);
  if (checkSeconds !== undefined && !(checkSeconds >= 0.01 && checkSeconds <= 1e6)) {
    throw new InputError(
      `--timeout ${timeout ?? ''}: use a number of seconds, from 0.01 to 1000000`,
    );
  }
  return { prepare, run, check, checkSeconds, onOutput: writeError };
}

function countOf(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^0*[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InputError(`${flag} ${text}: use a whole number from 1`);
}

function shardOf(text: string): ExploreOptions['shard'] {
  const match = /^(\d+)\/(\d+)$/.exec(text);
  if (!match) throw new InputError(`--shard ${text}: use I/N, such as 1/4`);
  return { index: Number(match[1]), count: Number(match[2]) };
}

function resultText({ workloads, states, exhaustive, violations, shard }: Exploration): string {
  const found = violations.length === 0 ? 'no violation' : plural(violations.length, 'violation');
  const extent = exhaustive ? 'exhaustive' : 'not exhaustive';
  const share = shard && shard.count > 1 ? `shard ${shard.index}/${shard.count}: ` : '';
  const summary = `${share}${plural(workloads, 'workload')}, ${plural(states, 'state')} (${extent}): ${found}`;
  const lines = [...violations.flatMap(violationLines), summary];
  return lines.map((line) => `${printable(line)}\n`).join('');
}

function violationLines(violation: Violation): string[] {
  const { kind, detail, explanation, setup, commands, replay, count } = violation;
  const field = (name: string, value: string | undefined): string[] =>
    value ? [`  ${`${name}:`.padEnd(10)}${value}`] : [];
  return [
    `${kind} (${plural(count, 'state')}): ${detail}`,
    ...explanation.map((sentence) => `  ${sentence}`),
    ...field('Setup', setup),
    ...field('Commands', commands),
    ...field('Replay', replay),
    '',
  ];
}

/** It draws only on a terminal. */
class ProgressBar {
  private readonly bar = new SingleBar({
    format: '{bar} {percentage}%  {states} states of {workloads} workloads, {eta_formatted} left',
    barsize: 20,
    clearOnComplete: true,
    linewrap: true,
    etaBuffer: 100,
  });

  /** Commands of the host may write to the terminal, so with those it begins after they have run. */
  constructor(private isWaiting: boolean) {
    if (!isWaiting) this.bar.start(1, 0, { states: 0, workloads: 0 });
  }

  show({ fraction, states, workloads }: Progress): void {
    if (this.isWaiting) this.bar.start(1, 0, { states, workloads });
    this.isWaiting = false;
    this.bar.update(fraction, { states, workloads });
  }

  hide(): void {
    this.bar.stop();
  }
}
