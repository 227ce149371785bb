/** A foreground repair of a volume that holds snapshots must not change what they show. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { totalFragments } from '../../../actors/fsck-ffs/survey/fragment-map';
import { groupBase } from '../../../ufs/geometry';
import {
  DIRECT_POINTERS,
  isSnapshot,
  readPointer,
  SnapshotMark,
  writePointer,
} from '../../../ufs/inode';
import { type ByteSource, readBytes } from '../../../ufs/medium';
import { findSuperblock } from '../../../ufs/probe';
import { VolumeReader } from '../../../ufs/reader';
import { TestMachine } from '../../support/kernel';
import { listVolume } from '../../support/listing';
import { writeFile } from '../../support/programs';
import { repairVolume } from '../../support/repair-volume';
import { expectClean, sample, Vandal } from './volumes';

const SNAPSHOTS = ['/first', '/second'];

function withSnapshots(store: DiskStore): DiskStore {
  const machine = new TestMachine({ store });
  machine.run(function* (sys) {
    for (const path of SNAPSHOTS) {
      yield* sys.snapshot({ path });
      yield* writeFile(sys, `${path}.txt`, path);
    }
  });
  machine.halt();
  return machine.store();
}

function view(store: DiskStore, path: string): ByteSource {
  const reader = new VolumeReader(store.fork());
  return reader.snapshot(reader.lookup(path)!.number);
}

/** As if a file had filled the volume before the first snapshot, and been removed since. */
function claimEveryFreeBlock(vandal: Vandal): void {
  const { fs } = vandal;
  const indirect = vandal.inode('/first').pointers[DIRECT_POINTERS] * fs.fragmentBytes;
  for (let number = 0; number < fs.groupCount; number++) {
    vandal.editGroup(number, (group) => {
      for (let block = 0; block < group.wholeBlocks; block++) {
        const address = groupBase(fs, number) + block;
        if (!group.isBlockFree(block) || address < DIRECT_POINTERS) continue;
        const offset = indirect + (address - DIRECT_POINTERS) * fs.pointerBytes;
        vandal.edit(offset, fs.pointerBytes, (bytes) => writePointer(fs, bytes, 0, address));
        group.markFragments(block, 1, false);
      }
    });
  }
}

describe.each([
  '-U -b 4096 -f 512',
  '-U -O1 -b 8192 -f 1024 --byte-order big',
  '-U -b 8192 -f 8192 --check-hashes all',
])('snapshots on %s', (flags) => {
  const pristine = withSnapshots(sample(flags));

  /** The root's block has been copied for both, so this damage is in neither. */
  const damaged = (): DiskStore =>
    new Vandal(pristine.fork()).unname('/', 'a').unname('/', 'big').dirty();

  test('are clean, and so is what each shows', () => {
    expectClean(pristine);
    for (const path of SNAPSHOTS) expect(checkVolume(view(pristine, path)).findings).toEqual([]);
    const { snapshotFragments, superblock } = checkVolume(pristine, { mapSnapshots: true });
    const sectors = SNAPSHOTS.map((path) => new Vandal(pristine).inode(path).sectors);
    expect(totalFragments(snapshotFragments) * superblock!.fragmentBytes).toBe(
      512 * (sectors[0] + sectors[1]),
    );
  });

  test.each([{ preen: true }, { answer: 'yes' }] as const)('stay frozen through %j', (options) => {
    const store = damaged();
    expect(repairVolume(store, options).status).toBe(0);
    expectClean(store);
    for (const path of SNAPSHOTS) {
      expect(listVolume(view(store, path))).toEqual(listVolume(view(pristine, path)));
      expect(checkVolume(view(store, path)).findings).toEqual([]);
    }
  });

  test('stay frozen at every write of a repair', () => {
    const store = damaged();
    const expected = listVolume(view(pristine, '/first'));
    const write = store.write.bind(store);
    store.write = (offset, bytes) => {
      write(offset, bytes);
      expect(listVolume(view(store, '/first'))).toEqual(expected);
    };
    expect(repairVolume(store, { preen: true }).modified).toBe(true);
  });

  test.each([{ preen: true, force: true }, { answer: 'yes' }] as const)(
    'lose their stale marks to %j',
    (options) => {
      const vandal = new Vandal(pristine.fork());
      const { fs } = vandal;
      const indirect = vandal.inode('/second').pointers[DIRECT_POINTERS] * fs.fragmentBytes;
      const marks = (store: ByteSource) => readBytes(store, indirect, fs.blockBytes);
      vandal.edit(indirect, fs.blockBytes, (bytes) => {
        // From the far end, where no snapshot has put a copy since.
        let at = fs.blockBytes - fs.pointerBytes;
        while (readPointer(fs, bytes, at) !== SnapshotMark.notUsed) at -= fs.pointerBytes;
        writePointer(fs, bytes, at, SnapshotMark.ownedBySnapshot);
      });
      expect(checkVolume(vandal.store).findings).toMatchObject([
        { kind: 'stale-snapshot-marks', severity: 'lost' },
      ]);
      expect(repairVolume(vandal.store, options).status).toBe(0);
      expectClean(vandal.store);
      expect(marks(vandal.store)).toEqual(marks(pristine));
    },
  );

  test('claim the whole blocks that a repair frees', () => {
    const store = damaged();
    repairVolume(store, { preen: true });
    const { fs } = new Vandal(store);
    const [address] = new Vandal(pristine).inode('/big').pointers;
    const reader = new VolumeReader(store);
    expect([...reader.storedBlocks(reader.lookup('/first')!)]).toContainEqual({
      block: address / fs.fragmentsPerBlock,
      address,
    });
  });

  test('pass on their claims when one that has lost its name is dropped', () => {
    const store = damaged();
    repairVolume(store, { preen: true });
    expect(
      repairVolume(new Vandal(store).unname('/', 'first').dirty(), { preen: true }).status,
    ).toBe(0);
    expectClean(store);
    expect(findSuperblock(store).snapshots).toEqual([new Vandal(store).inode('/second').number]);
    expect(listVolume(view(store, '/second'))).toEqual(listVolume(view(pristine, '/second')));
    expect(checkVolume(store).lostFragments).toEqual([]);
  });
});

test('a snapshot for which there is no room is emptied, and said to be', () => {
  const store = withSnapshots(sample('-U -b 8192 -f 8192 --check-hashes all'));
  const live = findSuperblock(store).snapshots;
  expect(live).not.toEqual([]);
  const vandal = new Vandal(store);
  claimEveryFreeBlock(vandal);
  for (const path of ['/a', '/a/b', '/a/b/c', '/many', '/empty'])
    vandal.name(path, '.', '/').addLinks(path, 1);
  const { lines, status } = repairVolume(vandal.dirty(), { answer: 'yes' });
  expect(status).toBe(0);
  expectClean(store);
  const reader = new VolumeReader(store);
  const emptied = live.filter((inode) => !isSnapshot(reader.inode(inode)));
  expect(emptied).not.toEqual([]);
  for (const inode of emptied) {
    expect(reader.inode(inode).size).toBe(0);
    expect(lines).toContain(`SNAPSHOT I=${inode} CANNOT BE KEPT THROUGH THIS REPAIR (EMPTIED)`);
  }
  expect(findSuperblock(store).snapshots).toEqual(live.filter((inode) => !emptied.includes(inode)));
});
