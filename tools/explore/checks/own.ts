/** The checks that the caller has written. */
import { stripVTControlCharacters } from 'node:util';
import { boot, type System } from '../../../boot';
import { printable } from '../../../ufs/names';
import type { Check, Crash, MachineOptions } from '../options';
import { type Disks, forkDisks } from '../recording';
import type { Problem } from '../results';

/** `markings` are the lists of marks that the workload can have made by the time of this state. */
export async function runOwnChecks(
  checks: Readonly<Record<string, Check>>,
  machine: MachineOptions,
  disks: Disks,
  markings: readonly (readonly string[])[],
): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const [kind, check] of Object.entries(checks)) {
    for (const marks of markings) {
      const complaint = await complaintOf(check, crashOf(machine, disks, marks));
      if (complaint === undefined) continue;
      const line = stripVTControlCharacters(complaint).replace(/\s*\n\s*/g, ' ');
      problems.push({ kind, detail: printable(line) });
      break;
    }
  }
  return problems;
}

function crashOf(machine: MachineOptions, disks: Disks, marks: readonly string[]): Crash {
  let system: System | undefined;
  return {
    marks,
    disks: forkDisks(disks),
    get system() {
      const options = { ...machine, disks: { ...machine.disks, ...disks }, faults: undefined };
      return (system ??= boot(options));
    },
    get fs() {
      return this.system.fs;
    },
  };
}

async function complaintOf(check: Check, crash: Crash): Promise<string | undefined> {
  try {
    const answer = await check(crash);
    if (answer === false) return 'the check returned false';
    return typeof answer === 'string' && answer !== '' ? answer : undefined;
  } catch (error) {
    return error instanceof Error ? error.message : String(error);
  }
}
