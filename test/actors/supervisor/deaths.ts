/** The three kinds of death, each at one seeded or chosen moment. The quick and slow tests share them. */
import { boot, checkImage, churn, ofType, postmark, type System, type WriteWatcher } from 'bgfsck';
import { Random } from '../../../messages/bus/random';
import { crashed, DATA, ROOT, statesOf, watchedFork } from '../../support/crashed';
import { listVolume } from '../../support/listing';
import { findingsOf } from '../../support/volumes';

const DRIVER = 'disk-driver:ada0';

function busyMachine(seed: number, watcher?: WriteWatcher): System {
  const disks = { [ROOT]: 'new:32m:-U -b 8192' };
  const rc = { background_fsck_delay: 0 };
  return boot({ seed, disks, rc, watcher, syncerDelaySeconds: 0.1, cacheBytes: 2 ** 20 });
}

/** Each works in a directory of its own, so that the tree does not depend on the timing. */
function work(system: System, seed: number): void {
  const loads = [
    system.spawn(churn('/a', { seed, operations: 40 })),
    system.spawn(churn('/b', { seed: seed + 1, operations: 40 }), 'niced', 4),
    system.spawn(postmark('/c', { seed, operations: 20 })),
  ];
  // A workload throws the error of any call that fails, and counts those that found no room.
  for (const load of loads) expect(system.wait(load).refused).toBe(0);
}

function finalTree(system: System): string[] {
  system.halt();
  expect(checkImage(system.disks[ROOT])).toMatchObject({ findings: [], markedClean: true });
  return listVolume(system.disks[ROOT]).map(({ path, mode, links, size, sha256 }) =>
    [path, mode, links, sha256 === '-' ? '' : size, sha256].join(' '),
  );
}

const undisturbed = new Map<number, string[]>();

/** Kills the driver up to three times under load. Returns the deaths, and the requests sent again. */
export function killDriverUnderLoad(seed: number): { deaths: number; resent: number } {
  const load = seed % 10;
  if (!undisturbed.has(load)) {
    const system = busyMachine(1);
    work(system, load);
    undisturbed.set(load, finalTree(system));
  }
  const system = busyMachine(seed);
  const random = new Random(seed);
  const tally = { deaths: 0, resent: 0 };
  system.trace.pipe(ofType('actor.died', 'disk.resent')).subscribe(({ type }) => {
    tally[type === 'actor.died' ? 'deaths' : 'resent']++;
  });
  system.killAt(DRIVER, `write:${random.between(1, 40)}`);
  system.killAt(DRIVER, `message:disk.write:${random.between(1, 60)}`);
  system.killAt(DRIVER, `time:${random.below(800_000)}us`);
  work(system, load);
  expect(finalTree(system)).toEqual(undisturbed.get(load));
  return tally;
}

let crashedOnce: System | undefined;

/**
 * Kills `actor` at the `at`th event of the background check of /data, while a user writes there.
 * Returns the state of the gate at that moment, or undefined if the check has fewer events.
 */
export function killCheck(actor: 'fsck' | 'fsck-ffs', at: number): string | undefined {
  crashedOnce ??= crashed();
  const { system, events } = watchedFork(crashedOnce, { rc: { background_fsck_delay: 0 } });
  let [start, gateState]: [number?, string?] = [];
  system.trace.subscribe(({ type, device, seq }) => {
    if (type === 'fsck_ffs.checkInBackground' && device === DATA) start ??= seq;
    if (start === undefined || seq !== start + at) return;
    const isOver = events.some(({ type, cause }) => type === 'reply' && cause === start);
    if (isOver) return;
    gateState = statesOf(events, 'mount-suspend', DATA).at(-1);
    system.kill(actor);
  });
  system.boot().runUntil(() => start !== undefined);
  system.run(churn('/data/w', { operations: 4 }));
  system.waitForChecks();
  if (gateState === undefined) return undefined;

  // A killed fsck_ffs may still be inside a system call when its parent has gone.
  system.advance(5);
  const count = (wanted: string) =>
    events.filter(
      ({ type, device, file }) => type === wanted && (device ?? Object(file).device) === DATA,
    ).length;
  expect(events.filter(({ type }) => type === 'actor.died')).toHaveLength(1);
  expect(statesOf(events, 'volume-check', DATA).at(-1)).toBe('interrupted');
  expect(statesOf(events, 'mount-suspend', DATA).at(-1)).toBe('active');
  expect(count('snapshot.remove')).toBe(count('ffs.createSnapshotFile'));
  system.fs.writeFileSync('/data/after', 'the gate is open', { flush: true });
  expect(findingsOf(system.disks[DATA], 'worse')).toEqual([]);

  system.shell.run('fsck -B; umount /data');
  expect(system.shell.failed).toBe(false);
  expect(checkImage(system.disks[DATA])).toMatchObject({ findings: [], markedClean: true });
  return gateState;
}

export const ACTORS_WITH_STATE = [
  'vfs-gate',
  'ffs',
  'soft-updates',
  'snapshot-manager',
  'buffer-cache',
];

/** A panic at a seeded message under load. Returns how many writes completed after the death. */
export function panicUnderLoad(actor: string, seed: number): number {
  const writes = { queued: 0, completed: 0 };
  const watcher = { queued: () => writes.queued++, completed: () => writes.completed++ };
  const system = busyMachine(seed, watcher);
  system.fs.writeFileSync('/saved', 'saved', { flush: true });
  if (seed % 2 === 0) system.spawn((sys) => sys.snapshot({ path: '/.snap/a' }));
  let left = new Random(seed).between(1, 5000);
  let atDeath = writes;
  system.trace.subscribe(() => {
    if (--left !== 0) return;
    atDeath = { ...writes };
    system.kill(actor);
  });
  expect(() => work(system, seed)).toThrow(`panic: ${actor} died`);
  expect([system.state, system.console]).toEqual(['off', expect.stringMatching(/^panic: .*\n$/m)]);
  expect(writes).toEqual({ queued: atDeath.queued, completed: atDeath.queued });
  const lastWrites = writes.completed - atDeath.completed;

  system.boot().waitForChecks();
  expect(system.console).toContain(`${ROOT}: DEFER FOR BACKGROUND CHECKING`);
  expect(system.fs.readFileSync('/saved', 'utf8')).toBe('saved');
  finalTree(system);
  return lastWrites;
}
