/**
 * One seed's worth of the worst: a random geometry, cache and syncer; colliding writers; snapshots
 * coming and going; crash after crash, some of them during the background check.
 */
import { strict as assert } from 'node:assert';
import { rmSync } from 'node:fs';
import type { DiskStore } from '../../actors/disk-driver/store';
import type { Program } from '../../messages/bus/process';
import { Random } from '../../messages/bus/random';
import { findSuperblock } from '../../ufs/probe';
import { viewOf, viewsOn } from '../actors/snapshot-manager/frozen';
import { ROOT_DEVICE, TestMachine } from '../support/kernel';
import { mayhem } from '../support/mayhem';
import { has, imageFileOf, referenceFsck } from '../support/outside';
import { errorOf } from '../support/programs';
import { digest, findingsOf, MEBIBYTE } from '../support/volumes';

const GEOMETRIES = [
  '-b 4096 -f 512',
  '-b 4096 -f 4096',
  '-b 8192 -f 1024 -O1',
  '-b 8192 -f 2048 --byte-order big',
  '-b 16384 -f 2048',
  '-b 4096 -f 1024 -O1 --byte-order big',
  '-b 32768 -f 4096',
];

export function backgroundCheck(): Program<number> {
  return (_, kernel) =>
    kernel.connect('fsck-ffs').checkInBackground({ device: ROOT_DEVICE, options: { preen: true } });
}

export function ordeal(seed: number): { crashes: number; snapshots: number } {
  const random = new Random(seed);
  const machine = new TestMachine({
    seed,
    newfs: random.pick(GEOMETRIES),
    sizeBytes: random.pick([2, 4, 8]) * MEBIBYTE,
    cacheBytes: random.pick([0.125, 1, 32]) * MEBIBYTE,
    syncerDelayMicros: random.pick([100_000, 1_000_000, 30_000_000]),
  });
  const frozen = new Map<string, string>();
  const tally = { crashes: random.between(1, 4), snapshots: 0 };
  const writers = () => Array.from({ length: 4 }, () => mayhem(random.uint32(), 60));
  const photographer = (): Program =>
    function* (sys, { scheduler }) {
      for (let turn = 0; turn < (seed % 2) * 4; turn++) {
        yield* scheduler.sleep(random.below(600_000));
        const path = `/.snap/${random.below(3)}`;
        frozen.delete(path);
        if ((yield* errorOf(sys.unlink({ path }))) === 'ok') yield* sys.sync({});
        if (random.chance(0.2) || (yield* errorOf(sys.snapshot({ path }))) !== 'ok') continue;
        yield* errorOf(
          (function* () {
            const view = yield* viewOf(sys, path);
            // Before the volume has been checked, its snapshots show what it has lost.
            assert.deepEqual(findingsOf(view, wasCrashed ? 'worse' : undefined), []);
            frozen.set(path, digest(view));
            tally.snapshots++;
          })(),
        );
      }
    };
  let wasCrashed = false;
  const requireFrozen = () => {
    const views = viewsOn(machine.store());
    for (const [path, expected] of frozen) {
      const view = views.get(path);
      if (view) assert.equal(digest(view), expected, `${path} has changed`);
      else assert.match(machine.console, /is given up/, `${path} has gone`);
    }
  };

  for (let crash = 0; crash < tally.crashes; crash++) {
    const checks = wasCrashed && random.chance(0.6) ? [backgroundCheck()] : [];
    machine.crashAfter(random.between(1, 400), ...writers(), photographer(), ...checks);
    wasCrashed = true;
    assert.deepEqual(findingsOf(machine.store(), 'worse'), []);
    requireFrozen();
    judge(machine.store(), '-p');
    if (/CANNOT (CREATE|RUN)|given up/.test(machine.console)) machine.boot({ force: true });
    else machine.boot();
  }
  const [status] = machine.runAll<unknown>([backgroundCheck(), ...writers(), photographer()]);
  machine.halt();
  requireFrozen();
  if (status !== 0) {
    assert.match(machine.console, /No space left/, machine.console);
    assert.equal(findSuperblock(machine.store()).clean, false);
    return tally;
  }
  assert.deepEqual(findingsOf(machine.store()), []);
  judge(machine.store(), '-fn');
  return tally;
}

function judge(disk: DiskStore, flag: '-p' | '-fn'): void {
  if (!has('referenceFsck') || !findSuperblock(disk).littleEndian) return;
  const image = imageFileOf(disk);
  const { status, lines, complaints } = referenceFsck(image, [flag]);
  rmSync(image);
  if (flag === '-p') assert.notEqual(status, 8, lines.join('\n'));
  else assert.deepEqual(complaints, []);
}
