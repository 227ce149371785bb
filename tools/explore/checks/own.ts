/** The checks that the caller has written. Each is run once for each tree of files and list of marks. */
import { stripVTControlCharacters } from 'node:util';
import { boot, type System } from '../../../boot';
import { runRoutine } from '../../../boot/host/node-fs/routine';
import { printable } from '../../../ufs/names';
import type { Failure } from '../harness';
import type { Check, Crash, MachineOptions } from '../options';
import { unlessDamaged } from '../promises';
import { type Disks, forkDisks } from '../recording';
import type { Problem } from '../results';
import { sound, type Workload } from '../workload';
import { TreeDigests } from './tree';

export interface Tree {
  readonly disks: Disks;
  /** Undefined if the files cannot all be read. */
  readonly digest: string | undefined;
}

export class OwnChecks {
  private readonly digests: ReadonlyMap<string, TreeDigests>;
  /** By tree, number of marks and kind. A check that has passed has no complaint. */
  private readonly complaints = new Map<string, Promise<string | undefined>>();

  constructor(
    private readonly workload: Workload,
    devices: readonly string[],
  ) {
    this.digests = new Map(devices.map((device) => [device, new TreeDigests()]));
  }

  /** What is wrong with the volumes counts too, since a machine may not even boot from them. */
  treeOf(disks: Disks, problems: readonly Problem[] = []): Tree {
    const digest = unlessDamaged(() => {
      const volumes = Array.from(this.digests, ([device, digests]) => digests.of(disks[device]));
      return [...volumes, ...problems.map(({ detail }) => detail)].join(' ');
    });
    return { disks, digest };
  }

  /** `markings` are the lists of marks that the workload can have made by the time of this tree. */
  async run(
    checks: Readonly<Record<string, Check>>,
    tree: Tree,
    markings: readonly (readonly string[])[],
  ): Promise<Problem[]> {
    const problems: Problem[] = [];
    for (const [kind, check] of Object.entries(checks)) {
      const failure = await this.failure(kind, check, tree, markings);
      if (!failure) continue;
      const line = stripVTControlCharacters(failure.text).replace(/\s*\n\s*/g, ' ');
      problems.push({ kind, detail: printable(line) });
    }
    return problems;
  }

  /** With the first of the markings at which the check fails. */
  async failure(
    kind: string,
    check: Check,
    tree: Tree,
    markings: readonly (readonly string[])[],
  ): Promise<Failure | undefined> {
    for (const marks of markings) {
      const text = await this.complaint(kind, check, tree, marks);
      if (text !== undefined)
        return { text, crash: crashOf(this.workload.machine, tree.disks, marks) };
    }
    return undefined;
  }

  /** Undefined if the check passes. */
  complaint(
    kind: string,
    check: Check,
    { disks, digest }: Tree,
    marks: readonly string[],
  ): Promise<string | undefined> {
    const key = digest === undefined ? undefined : `${digest} ${marks.length} ${kind}`;
    const known = key === undefined ? undefined : this.complaints.get(key);
    if (known) return known;
    const { machine, intercept } = this.workload;
    const crash = crashOf(machine, disks, marks);
    const setting = { name: `the check ${kind}`, fs: () => crash.fs, intercept };
    const complaint = complaintOf(() => runRoutine(setting, () => check(crash)));
    if (key !== undefined) this.complaints.set(key, complaint);
    return complaint;
  }
}

function crashOf(machine: MachineOptions, disks: Disks, marks: readonly string[]): Crash {
  let system: System | undefined;
  return {
    marks: [...marks],
    disks: forkDisks(disks),
    get system() {
      const options = { ...sound(machine), disks: { ...machine.disks, ...disks } };
      return (system ??= boot(options));
    },
    get fs() {
      return this.system.fs;
    },
  };
}

async function complaintOf(check: () => Promise<unknown>): Promise<string | undefined> {
  try {
    const answer = await check();
    if (answer === false) return 'the check returned false';
    return typeof answer === 'string' && answer !== '' ? answer : undefined;
  } catch (error) {
    return error instanceof Error ? error.message : String(error);
  }
}
