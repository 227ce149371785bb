/**
 * Random damage to the metadata. BGFSCK_FUZZ_SEEDS=FIRST-LAST runs other seeds, or more of them.
 */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { Random } from '../../../messages/bus/random';
import type { SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { write32 } from '../../../ufs/bytes';
import {
  backupSuperblockAddress,
  groupLayout,
  groupMapAddress,
  inodeOffset,
} from '../../../ufs/geometry';
import { DIRECT_POINTERS, inodeLayout, isDirectory } from '../../../ufs/inode';
import { readBytes } from '../../../ufs/medium';
import { findSuperblock } from '../../../ufs/probe';
import { VolumeReader } from '../../../ufs/reader';
import { SUPERBLOCK_STRUCT_BYTES } from '../../../ufs/superblock';
import { ROOT_DEVICE, TestMachine } from '../../support/kernel';
import { errorOf } from '../../support/programs';
import { repairVolume } from '../../support/repair-volume';
import { readOnly } from '../../support/volumes';
import { useUp } from './use-up';
import { expectClean, GEOMETRIES, sample } from './volumes';

const [FIRST, LAST] = (process.env.BGFSCK_FUZZ_SEEDS ?? '1-80').split('-').map(Number);
const SEEDS = Array.from({ length: LAST - FIRST + 1 }, (_, index) => FIRST + index);

type Range = readonly [offset: number, length: number];

/** The places where metadata is in use, by kind, so that each kind gets its share of the damage. */
function targetsOn(store: DiskStore): Range[][] {
  const fs = findSuperblock(store);
  const at = (address: number): number => address * fs.fragmentBytes;
  const files = Array.from(new VolumeReader(store).walk(), ({ inode }) => inode);
  files.push(new VolumeReader(store).inode(2));
  const stored = files.filter(({ size }) => size > 9);
  const groups = Array.from({ length: fs.groupCount }, (_, group) =>
    at(groupMapAddress(fs, group)),
  );
  return [
    [
      [fs.offset, SUPERBLOCK_STRUCT_BYTES],
      [fs.offset, 200],
      [at(backupSuperblockAddress(fs, 0)), 200],
      [at(fs.summaryAddress), 64],
    ],
    groups.flatMap((offset): Range[] => [
      [offset, groupLayout(fs).end],
      [offset, 168],
    ]),
    files.map(({ number }) => [inodeOffset(fs, number), fs.inodeBytes]),
    stored.map(({ number }) => [inodeOffset(fs, number), 32]),
    stored.map(({ number }) => [inodeOffset(fs, number) + inodeLayout(fs).pointers, 16]),
    files.filter(isDirectory).map(({ pointers, size }) => [at(pointers[0]), size]),
    files.filter(isDirectory).map(({ pointers }) => [at(pointers[0]), 64]),
    files.flatMap(({ pointers }): Range[] =>
      pointers[DIRECT_POINTERS] ? [[at(pointers[DIRECT_POINTERS]), 64]] : [],
    ),
  ];
}

function damaged(seed: number): DiskStore {
  const random = new Random(seed);
  const store = sample(GEOMETRIES[seed % GEOMETRIES.length]);
  const { littleEndian } = findSuperblock(store);
  const targets = targetsOn(store);
  for (let blows = random.pick([1, 1, 2, 4, 12]); blows > 0; blows--) {
    const kind = random.pick(targets);
    const [offset, length] = random.pick(kind);
    const bytes = readBytes(store, offset, length);
    const [otherOffset, otherLength] = random.pick(kind);
    const other = readBytes(store, otherOffset, Math.min(otherLength, length));
    const word = 4 * random.below(length / 4);
    random.pick([
      () => (bytes[random.below(length)] ^= 1 << random.below(8)),
      () => (bytes[random.below(length)] = random.below(256)),
      () =>
        write32(bytes, word, random.pick([0, 1, 2, -1, 2 ** 31, random.below(600)]), littleEndian),
      () => bytes.set(other.subarray(word, word + 8), word),
      () => bytes.set(other),
      () => bytes.fill(0, random.pick([0, word])),
      () => bytes.set(random.bytes(length - word), word),
    ])();
    store.write(offset, bytes);
  }
  return store;
}

describe.each(SEEDS)('random damage, seed %i', (seed) => {
  test('one -fy gives a clean volume that the kernel accepts, or a refusal', () => {
    const store = damaged(seed);
    checkVolume(store);
    repairVolume(readOnly(store), { answer: 'no' });
    const preened = store.fork();
    if (repairVolume(preened, { preen: true, force: true }).status === 0) {
      expect(checkVolume(preened).findings).toEqual([]);
    }

    const { status, refusal } = repairVolume(store, { answer: 'yes' });
    if (refusal !== undefined) {
      expect(refusal).toMatch(
        /^(cannot repair a volume that uses|not a UFS volume|damaged superblock|truncated)|more likely misread|not where the superblock/,
      );
      expect(status).toBe(8);
      return;
    }
    expect(status).toBe(0);
    expectClean(store);
    const machine = new TestMachine({ store });
    // Damage may have given a file flags that forbid its removal.
    const errors = machine.run(useUp).filter((error) => !/not permitted|not empty/.test(error));
    expect(errors).toEqual([]);
    machine.halt();
    expect(machine.check()).toEqual([]);
  });

  test('the kernel meets it with errors, not exceptions', () => {
    const machine = new TestMachine({ store: damaged(seed), mount: false });
    const options = { force: true };
    const use = function* (sys: SystemCalls): Task {
      if ((yield* errorOf(sys.mount({ device: ROOT_DEVICE, path: '/', options }))) !== 'ok') return;
      yield* useUp(sys);
      yield* errorOf(sys.unmount({ path: '/' }));
    };
    expect(() => machine.run(use)).not.toThrow();
  });
});
