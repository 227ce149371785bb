/** The disks from which a workload starts. A suite's workloads share them, so they are kept. */
import { createSystem, InputError, type System } from '../../boot';
import { runRoutine } from '../../boot/host/node-fs/routine';
import { DEFAULT_DISK } from '../../boot/disks';
import { findSuperblock } from '../../ufs/probe';
import { Slabs } from '../../ufs/slabs';
import { lastLines } from './checks/recovery';
import { unlessDamaged } from './promises';
import type { Disks } from './recording';
import type { Workload } from './workload';

export interface Start {
  readonly disks: Disks;
  /** The devices that hold a volume. */
  readonly devices: readonly string[];
  /** Those of them that were made for this run. */
  readonly created: readonly string[];
  readonly notes: readonly string[];
}

/** Enough for all the geometries of the random suite. */
const MOST_KEPT = 16;

export class StartingDisks {
  /** Each machine holds the image files open that its disks lie over. */
  private readonly kept = new Map<string, { system: System; start: Start }>();

  /** All the workloads must come from one exploration. */
  async of(workload: Workload): Promise<Start> {
    const { machine, setup } = workload;
    const sources = Object.entries(machine.disks ?? {}).filter(([, it]) => typeof it === 'string');
    const key = JSON.stringify([sources, setup]);
    const known = this.kept.get(key);
    if (known) return known.start;
    if (this.kept.size === MOST_KEPT) this.close();

    // Nothing that varies between workloads may count here, or a replay would start otherwise.
    const { fstab, fstabName, disks: given, rc } = machine;
    const system = createSystem({ fstab, fstabName, disks: given, rc });
    try {
      const notes = [...system.notes, ...(await runSetup(system, workload))];
      const disks = system.forkDisks();
      for (const disk of Object.values(disks)) disk.takePagesFrom(new Slabs());
      const devices = Object.keys(disks).filter((device) =>
        unlessDamaged(() => findSuperblock(disks[device])),
      );
      const created = devices.filter((device) => {
        const source = given?.[device] ?? DEFAULT_DISK;
        return typeof source === 'string' && source.startsWith('new:');
      });
      const start = { disks, devices, created, notes };
      this.kept.set(key, { system, start });
      return start;
    } catch (error) {
      system.close();
      throw error;
    }
  }

  close(): void {
    for (const { system } of this.kept.values()) system.close();
    this.kept.clear();
  }
}

/** Returns notes. */
async function runSetup(system: System, { setup, intercept, onLate }: Workload): Promise<string[]> {
  if (typeof setup !== 'function' && setup.length === 0 && intercept === undefined) return [];
  requireMultiuser(system.boot());
  if (intercept !== undefined) system.fs.mkdirSync(intercept, { recursive: true });
  const before = system.console.length;
  if (typeof setup === 'function') {
    const setting = { name: 'the setup', fs: () => system.fs, intercept, onLate };
    await runRoutine(setting, () => setup(system, () => undefined));
  } else {
    system.shell.run(setup);
  }
  system.shell.finish();
  const said = lastLines(system.console.slice(before));
  system.waitForChecks();
  system.halt();
  return system.shell.failed ? [`a command of the setup failed: ${said}`] : [];
}

export function requireMultiuser(system: System): void {
  if (system.state === 'multiuser') return;
  throw new InputError(`the machine stops in single-user mode: ${lastLines(system.console)}`);
}
