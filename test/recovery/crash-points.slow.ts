/** The main job, through the public API, at many crash points. */
import { rmSync } from 'node:fs';
import { boot, checkImage, churn, type System } from 'bgfsck';
import { Random } from '../../messages/bus/random';
import {
  has,
  imageFileOf,
  referenceFsck,
  sleuthKitContents,
  sleuthKitNames,
  testWith,
} from '../support/outside';

const DEVICE = '/dev/ada0p2';
const GEOMETRIES = ['-U', '-U -b 8192 -f 1024', '-U -b 4096 -f 512', '-U -O1 -b 16384 -f 2048'];
const POINTS_EACH = 50;

/** Machines that lost power at seeded writes of one busy run. */
function crashed(flags: string, seed: number, count: number): System[] {
  const random = new Random(seed);
  const forks: System[] = [];
  const system: System = boot({
    disks: { [DEVICE]: `new:8m:${flags}` },
    seed,
    syncerDelaySeconds: 1,
    rc: { background_fsck_delay: 0.2 },
    watcher: {
      queued: () => undefined,
      completed(_, number) {
        if (number < 10 || forks.length === count || !random.chance(0.1)) return;
        forks.push(system.fork({ watcher: undefined, seed: number }));
      },
    },
  });
  for (const load of [1, 2])
    system.spawn(churn('/old', { seed: seed + load, operations: Infinity }));
  system.runUntil(() => forks.length === count);
  return forks;
}

/** Boots, works while the check runs, and halts. */
function recover(system: System, contents: Uint8Array): void {
  system.boot();
  system.fs.writeFileSync('/new', contents);
  const load = system.spawn(
    churn('/during', { until: () => !system.checking, operations: Infinity }),
  );
  expect(system.wait(load).operations).toBeGreaterThan(0);
  system.halt();
}

function freeBsdSays(system: System, flag: string) {
  const image = imageFileOf(system.disks[DEVICE]);
  const verdict = referenceFsck(image, [flag]);
  rmSync(image);
  return verdict;
}

test.each(GEOMETRIES)(
  `newfs %s: ${POINTS_EACH} crashes are all mended in the background`,
  (flags) => {
    let reclaimed = 0;
    for (const system of crashed(flags, GEOMETRIES.indexOf(flags) + 1, POINTS_EACH)) {
      if (has('referenceFsck')) expect(freeBsdSays(system, '-p').status).not.toBe(8);
      recover(system, new Uint8Array(100));
      expect(system.console).toContain(`${DEVICE}: DEFER FOR BACKGROUND CHECKING`);
      expect(checkImage(system.disks[DEVICE])).toMatchObject({ findings: [], markedClean: true });
      if (has('referenceFsck')) expect(freeBsdSays(system, '-fn').complaints).toEqual([]);
      if (system.console.includes('Reclaimed:')) reclaimed++;
    }
    expect(reclaimed).toBeGreaterThan(POINTS_EACH / 2);
  },
);

testWith('sleuthkit', 'The Sleuth Kit reads what was written during the check', () => {
  const contents = new Random(7).bytes(150_000);
  for (const system of crashed('-U -b 8192 -f 1024', 9, 3)) {
    recover(system, contents);
    const image = imageFileOf(system.disks[DEVICE]);
    const inode = sleuthKitNames(image).get('/new') ?? 0;
    expect(sleuthKitContents(image, inode).equals(contents)).toBe(true);
  }
});
