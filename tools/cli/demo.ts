/** `bgfsck demo`: the paper's story on a built-in machine. Every figure comes from the run. */
import {
  checkImage,
  churn,
  createSystem,
  type System,
  type SystemOptions,
  type TraceEvent,
} from '../../boot';
import { printable } from '../../ufs/names';
import { commandLine, defineCommand, parseArguments } from './arguments';
import { writeOut } from './output';
import { RunFiles } from './run-files';

const FSTAB = `
/dev/ada0p2  /      ufs  rw  1  1
/dev/ada1p1  /home  ufs  rw  2  2
/dev/ada2p1  /var   ufs  rw  2  2
`;
const MACHINE: SystemOptions = {
  fstab: FSTAB,
  disks: { '/dev/ada0p2': 'new:1g:-U', '/dev/ada1p1': 'new:1g:-U', '/dev/ada2p1': 'new:1g' },
  // Both are shorter than usual, so that there is less work to simulate.
  syncerDelaySeconds: 5,
  rc: { background_fsck_delay: 0 },
};
const WORK_DIRECTORIES = ['/tmp', '/home/ann', '/var/spool'];
/** Past the syncer's first round, so that the disks hold some of the work and not the rest. */
const CRASH_POINT = 'time:8s';

/** One run of fsck_ffs, as the trace shows it. */
interface Check {
  readonly startMicros: number;
  readonly background: boolean;
  micros?: number;
  /** Made by users, to any volume, while it ran. */
  writes: number;
}

export function main(args: string[]): number {
  const description = 'Crash a built-in machine, boot it again, and watch it recover.';
  const command = defineCommand('demo', description, ['bgfsck demo --report demo.html']);
  command.option('--report <FILE>', 'also write the run as one HTML page');
  command.option('--trace <FILE>', 'also write the message trace as JSON Lines');
  if (!parseArguments(command, args)) return 0;
  const { report, trace } = command.opts<{ report?: string; trace?: string }>();
  const system = createSystem(MACHINE);
  const files = new RunFiles(system, []);
  if (trace !== undefined) files.traceTo(trace);
  if (report !== undefined) files.reportTo(report, commandLine('demo', args));

  say('A machine with three disks: / and /home have soft updates, and /var does not.');
  workAndCrash(system);
  const checks = watchChecks(system);
  bootAgain(system, checks);
  checkInBackground(system, checks);
  const isClean = checkOffline(system);
  files.finish();
  suggestCommands(report);
  return isClean ? 0 : 1;
}

/** One user works on each volume. `until` is asked before each of their operations. */
function letUsersWork(system: System, firstSeed: number, until: () => boolean): void {
  const users = WORK_DIRECTORIES.map((directory, index) =>
    system.spawn(
      churn(directory, { operations: Infinity, seed: firstSeed + index, until }),
      'user',
    ),
  );
  for (const user of users) system.wait(user);
}

function workAndCrash(system: System): void {
  const start = system.boot().micros;
  let operations = 0;
  system.crashAt(CRASH_POINT, () =>
    letUsersWork(system, 1, () => {
      operations++;
      return false;
    }),
  );
  const work = `${operations} file operations in ${seconds(system.micros - start)}`;
  say(`1. Three users make ${work}. Then the power fails.`);
}

function bootAgain(system: System, checks: ReadonlyMap<string, Check>): void {
  const start = system.micros;
  const lines = consoleDuring(system, () => system.boot());
  say(`\n2. The machine boots again, and is multiuser after ${seconds(system.micros - start)}.`);
  for (const { device, mountPoint } of system.volumes) {
    const micros = checks.get(device)?.micros;
    const own = lines.filter((line) => line.startsWith(`${device}:`));
    const wait = `held up the boot for ${seconds(micros ?? 0)}, while fsck checked it`;
    sayOf(mountPoint, micros === undefined ? own.join(' ') : wait);
  }
}

function checkInBackground(system: System, checks: ReadonlyMap<string, Check>): void {
  const lines = consoleDuring(system, () => letUsersWork(system, 11, () => !system.checking));
  say('\n3. The users go back to work, while fsck checks a snapshot of each of the rest.');
  for (const { device, mountPoint } of system.volumes) {
    const check = checks.get(device);
    if (!check?.background) continue;
    const time = seconds(check.micros ?? 0);
    sayOf(mountPoint, `checked in ${time}, during which users made ${check.writes} writes`);
    const reclaimed = lines.find((line) => line.startsWith(`${device}: Reclaimed`));
    sayOf('', reclaimed?.slice(device.length + 2) ?? 'nothing had been lost');
  }
}

function checkOffline(system: System): boolean {
  system.halt();
  say('\n4. After a clean shutdown, a full offline check of each disk finds:');
  const results = system.volumes.map(({ device, mountPoint }) => {
    const { clean, findings } = checkImage(system.disks[device]);
    sayOf(mountPoint, clean ? 'nothing' : `${findings.length} inconsistencies`);
    return clean;
  });
  return results.every(Boolean);
}

function suggestCommands(report: string | undefined): void {
  // Under npm or npx the executable need not be on the user's own PATH.
  const bgfsck = process.env.npm_command === undefined ? 'bgfsck' : 'npx bgfsck';
  if (report === undefined) say(`\nTry next:\n  ${bgfsck} demo --report demo.html`);
  else say(`\nOpen ${printable(report)} in a browser to see it all happen. Then try:`);
  say("  echo '/dev/ada0p2 / ufs rw 1 1' > fstab");
  say(`  ${bgfsck} boot fstab -c 'workload churn /w; crash; boot' --save disks`);
  say(`  ${bgfsck} fsck_ffs -fn disks/ada0p2.img`);
}

/** The checks from now on, by device. */
function watchChecks(system: System): Map<string, Check> {
  const checks = new Map<string, Check>();
  let running: Check | undefined;
  system.trace.subscribe((event) => {
    if (event.type === 'fsck_ffs.check' || event.type === 'fsck_ffs.checkInBackground') {
      const background = event.type === 'fsck_ffs.checkInBackground';
      checks.set(event.device, (running = { startMicros: event.time, background, writes: 0 }));
    } else if (event.type === 'fsck_ffs.finished') {
      const check = checks.get(event.device);
      if (check) check.micros = event.time - check.startMicros;
      running = undefined;
    } else if (running && isUsersWrite(event)) {
      running.writes++;
    }
  });
  return checks;
}

function isUsersWrite({ from, type }: TraceEvent): boolean {
  return from.startsWith('process') && (type === 'write' || type === 'pwrite');
}

function consoleDuring(system: System, action: () => void): string[] {
  const before = system.console.length;
  action();
  return system.console.slice(before).split('\n');
}

function say(line: string): void {
  writeOut(`${line}\n`);
}

function sayOf(mountPoint: string, text: string): void {
  say(`   ${mountPoint.padEnd(7)}${text}`);
}

function seconds(micros: number): string {
  return `${(micros / 1e6).toFixed(2)} s`;
}
