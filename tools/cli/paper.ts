/** `bgfsck paper`. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Option } from 'commander';
import { DISK_MODELS } from '../../boot';
import { onHostFile } from '../../boot/host/errors';
import { OutputFile } from '../../boot/host/output-file';
import { CHARTS } from '../paper/charts';
import { compare, type Comparison } from '../paper/comparison';
import { FULL_PLAN, measure, type Plan } from '../paper/measure';
import { textOf } from '../paper/text';
import { type Size, VOLUMES } from '../paper/volumes';
import { defineCommand, parseArguments } from './arguments';
import { seedOf } from './machine-flags';
import { writeError, writeOut } from './output';

interface Flags {
  readonly size?: Size;
  readonly json?: boolean;
  readonly charts?: string;
  readonly seed: string;
  readonly diskModel: keyof typeof DISK_MODELS;
}

const SIZES = Object.keys(VOLUMES) as Size[];

export function main(args: string[]): number {
  const command = defineCommand(
    'paper',
    "Runs the experiments of the paper's Tables 1 to 7, and three more, on the simulated machine. " +
      "Prints each of the paper's figures beside this system's, and which of its claims hold.",
    ['bgfsck paper --size small', 'bgfsck paper --json --charts charts > results.json'],
  )
    .addOption(new Option('--size <SIZE>', 'one volume alone: 0.5 GB or 7.7 GB').choices(SIZES))
    .option('--json', 'print the results as JSON')
    .option('--charts <DIR>', `also draw them, as ${Object.keys(CHARTS).join(', ')}`)
    .option('--seed <N>', 'the same seed gives the same figures', '1')
    .addOption(
      new Option('--disk-model <NAME>', 'how fast the disk is')
        .choices(Object.keys(DISK_MODELS))
        .default('paper'),
    );
  if (!parseArguments(command, args)) return 0;
  const flags = command.opts<Flags>();
  const plan = planOf(flags);
  const drawCharts = flags.charts === undefined ? undefined : chartsIn(flags.charts);

  const comparison = compare(measure(plan, showProgress));
  showProgress('done');
  drawCharts?.(comparison);
  writeOut(flags.json ? `${JSON.stringify(comparison, undefined, 2)}\n` : textOf(comparison));
  return 0;
}

function planOf({ size, seed, diskModel }: Flags): Plan {
  const volumes = (size ? [size] : SIZES).map((name) => [name, VOLUMES[name]] as const);
  return { ...FULL_PLAN, volumes, seed: seedOf(seed), diskModel };
}

/** Opens the files now, so that a bad name is found before the minutes of work. */
function chartsIn(directory: string): (comparison: Comparison) => void {
  onHostFile(directory, () => mkdirSync(directory, { recursive: true }));
  const charts = Object.entries(CHARTS).map(([name, draw]) => ({
    file: new OutputFile(join(directory, name)),
    draw,
  }));
  return (comparison) => {
    for (const { file, draw } of charts) {
      file.write(draw(comparison));
      file.commit();
    }
  };
}

function showProgress(step: string): void {
  writeError(`${process.uptime().toFixed(0).padStart(4)} s  ${step}\n`);
}
