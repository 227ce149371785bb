/** Turns a suite's scenarios into workloads for the caller's machine. */
import { InputError, type Script, type FstabEntry } from '../../../boot';
import { parseFstab } from '../../../boot/config/fstab';
import { DEFAULT_FSTAB } from '../../../boot/config/options';
import { joinPath } from '../../../actors/userland/libc/paths';
import { parseScript } from '../../../actors/userland/shell';
import { Random } from '../../../messages/bus/random';
import { DEFAULT_BREADTH, type MachineOptions, type SuiteName } from '../options';
import { quote } from '../../../boot/host/quote';
import { seeded, seedFor, type Workload } from '../workload';
import { random } from './random';
import { rules } from './rules';
import { sequences } from './sequences';
import type { Suite } from './suite';

const BY_NAME: Record<SuiteName, Suite> = {
  seq1: sequences(1),
  seq2: sequences(2),
  seq3: sequences(3),
  random,
  rules: rules(),
};

/** The scenarios keep to it, so they disturb nothing that an image holds. */
const DIRECTORY = 'explore';

/** Each scenario is run on each volume that is mounted for writing. */
export class SuiteWorkloads {
  readonly size: number;
  readonly isEndless: boolean;
  /** How many come first because they show what a broken rule is for. */
  readonly leading: number;
  private readonly opening: Suite;
  private readonly main: Suite;
  private readonly volumes: readonly FstabEntry[];
  private readonly writable: readonly FstabEntry[];

  constructor(
    name: SuiteName | undefined,
    private readonly machine: MachineOptions,
    private readonly breadth: number | undefined,
  ) {
    const broken = [...new Set(machine.brokenRules)];
    this.main = BY_NAME[name ?? 'seq1'];
    const isOpenedByAll = name === undefined && broken.length === 0;
    this.opening = isOpenedByAll ? rules() : rules(name === 'rules' ? [] : broken);
    this.volumes = parseFstab(machine.fstab ?? DEFAULT_FSTAB, machine.fstabName).volumes;
    this.writable = this.volumes.filter(
      ({ automatic, options, device }) =>
        automatic && options.readOnly !== true && machine.disks?.[device] !== 'absent',
    );
    if (this.writable.length === 0) {
      throw new InputError('the fstab mounts no volume for writing, so a suite can do nothing');
    }
    this.leading = this.opening.size * this.writable.length;
    this.size = this.leading + this.main.size * this.writable.length;
    this.isEndless = this.main.isEndless ?? false;
  }

  at(index: number): Workload {
    const { machine: given, writable, opening } = this;
    const seed = seedFor(given.seed ?? 1, index);
    const number = Math.floor(index / writable.length);
    const [suite, within] =
      number < opening.size ? [opening, number] : [this.main, number - opening.size];
    const scenario = suite.scenario(
      within,
      new Random(~seed),
      seeded(given, seed).syncerDelaySeconds,
    );
    const disks = Object.fromEntries(this.volumes.map(({ device }) => [device, scenario.disk]));
    const syncerDelaySeconds = given.syncerDelaySeconds ?? scenario.syncerDelaySeconds;
    const faults = given.faults?.length ? given.faults : scenario.faults;
    const directory = quote(joinPath(writable[index % writable.length].mountPoint, DIRECTORY));
    const script = (lines: readonly string[]): Script => parseScript(lines.join('\n'));
    return {
      machine: seeded(
        { ...given, syncerDelaySeconds, faults, disks: { ...disks, ...given.disks } },
        seed,
      ),
      setup: script([`mkdir -p ${directory}`, `cd ${directory}`, ...scenario.setup]),
      steps: script([`cd ${directory}`, ...scenario.commands]),
      breadth: this.breadth ?? scenario.breadth ?? DEFAULT_BREADTH,
      skipsOrders: scenario.skipsOrders,
    };
  }
}
