/** The superblock's flags of the paper's section 5, and what each way of mounting leaves in a crash. */
import { Random } from '../../../messages/bus/random';
import { groupMapAddress } from '../../../ufs/geometry';
import { readBytes } from '../../../ufs/medium';
import { findSuperblock } from '../../../ufs/probe';
import { VolumeFlag } from '../../../ufs/superblock';
import { ROOT_DEVICE, TestMachine } from '../../support/kernel';
import { mayhem } from '../../support/mayhem';
import { has, imageFileOf, referenceFsck } from '../../support/outside';
import { readText, writeFile } from '../../support/programs';
import { backgroundCheck } from '../../recovery/ordeal';
import { repairVolume } from '../../support/repair-volume';
import { MEBIBYTE } from '../../support/volumes';

function flagsOf(machine: TestMachine) {
  const { clean, flags } = findSuperblock(machine.store());
  return {
    clean,
    uncleanAtMount: Boolean(flags & VolumeFlag.uncleanAtMount),
    needsFsck: Boolean(flags & VolumeFlag.needsFsck),
  };
}

test('a volume that was unclean at mount is marked clean only once it has been checked', () => {
  const machine = new TestMachine();
  expect(flagsOf(machine)).toEqual({ clean: false, uncleanAtMount: false, needsFsck: false });
  machine.boot();
  machine.halt();
  expect(flagsOf(machine)).toEqual({ clean: false, uncleanAtMount: true, needsFsck: false });
  machine.boot();
  machine.run(backgroundCheck());
  machine.halt();
  expect(flagsOf(machine)).toEqual({ clean: true, uncleanAtMount: false, needsFsck: false });
});

test('without soft updates, a crashed volume may be read but not written until it is checked', () => {
  const machine = new TestMachine({ mode: 'synchronous' });
  expect(() => machine.boot()).toThrow('R/W mount denied');
  machine.boot({ readOnly: true });
  machine.halt();
  expect(machine.writes).toBe(0);
});

test('a crash of an async mount is not taken for one under soft updates', () => {
  const machine = new TestMachine({ mount: { async: true } });
  expect(flagsOf(machine).needsFsck).toBe(true);
  machine.halt();
  expect(flagsOf(machine)).toEqual({ clean: true, uncleanAtMount: false, needsFsck: false });
});

test('a mount changes its ordering in the midst of work', () => {
  const machine = new TestMachine({ mode: 'synchronous' });
  const writer = machine.spawn(mayhem(1, 200));
  const orderings = [{ async: true }, { softUpdates: true }, { async: true }, {}].map((options) => {
    machine.sleep(0.5);
    return machine.run(function* (sys) {
      yield* sys.mount({ device: ROOT_DEVICE, path: '/', options, update: true });
      return (yield* sys.statfs({ path: '/' })).ordering;
    });
  });
  expect(orderings).toEqual(['async', 'soft-updates', 'async', 'soft-updates']);
  machine.finish([writer]);
  machine.halt();
  expect(machine.check()).toEqual([]);
});

test('a cylinder group that a crash tore is counted again when it is used, and gets a new check-hash', () => {
  const machine = new TestMachine();
  const fs = findSuperblock(machine.store());
  const offset = groupMapAddress(fs, 0) * fs.fragmentBytes;
  const oldHeader = readBytes(machine.store(), offset, 512);
  machine.run((sys) => writeFile(sys, '/file', 'text'));
  machine.run((sys) => sys.sync({}));
  // Only the header is stale: the counts and the hash, up to where the bitmaps start.
  machine.store().write(offset, oldHeader.subarray(0, 168));
  machine.boot();
  machine.run((sys) => writeFile(sys, '/other', 'more'));
  expect(machine.run(backgroundCheck())).toBe(0);
  expect(machine.run((sys) => readText(sys, '/file'))).toBe('text');
  machine.halt();
  expect(machine.check()).toEqual([]);
});

test.each([1, 2, 3])('a preen mends whatever crash %i leaves of a synchronous mount', (seed) => {
  const random = new Random(seed);
  const machine = new TestMachine({
    mode: 'synchronous',
    newfs: '-b 4096 -f 512',
    sizeBytes: 4 * MEBIBYTE,
    syncerDelayMicros: 1_000_000,
  });
  for (let crash = 0; crash < 8; crash++) {
    machine.crashAfter(
      random.between(1, 100),
      mayhem(random.uint32(), Infinity),
      mayhem(random.uint32(), Infinity),
    );
    if (has('referenceFsck'))
      expect(referenceFsck(imageFileOf(machine.store()), ['-p'])).not.toMatchObject({ status: 8 });
    expect(repairVolume(machine.store(), { device: ROOT_DEVICE, preen: true })).toMatchObject({
      status: 0,
    });
    expect(machine.check()).toEqual([]);
    machine.boot();
  }
});
