/** Finding a superblock, refusing what is not UFS, and the flags. */
import { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { deferralStatus, probeDeferral } from '../../../actors/fsck-ffs/superblock/state';
import { ImageSource } from '../../../actors/fsck-ffs/reading/disk';
import { runWithoutSleeping } from '../../../messages/bus/task';
import { backupSuperblockAddress } from '../../../ufs/geometry';
import { readBytes } from '../../../ufs/medium';
import { findSuperblock } from '../../../ufs/probe';
import { type Superblock, VolumeFlag } from '../../../ufs/superblock';
import { writeExtras } from '../../../ufs/superblock-extras';
import { repairVolume } from '../../support/repair-volume';
import { digest, readOnly } from '../../support/volumes';
import { expectClean, GEOMETRIES, pathsOn, sample, Vandal } from './volumes';

function withoutPrimary(flags?: string): DiskStore {
  const store = sample(flags);
  store.write(findSuperblock(store).offset, new Uint8Array(8192));
  return store;
}

const probe = (store: DiskStore): number =>
  runWithoutSleeping(probeDeferral(new ImageSource(store)));

function backupSector(group: number): number {
  const fs = findSuperblock(sample());
  return (backupSuperblockAddress(fs, group) * fs.fragmentBytes) / 512;
}

describe('a lost superblock', () => {
  test.each(GEOMETRIES)('is replaced by a backup (%s)', (flags) => {
    const store = withoutPrimary(flags);
    const { status, lines } = repairVolume(store, { answer: 'yes' });
    expect(status).toBe(0);
    expect(lines).toContainEqual(expect.stringMatching(/^USING ALTERNATE SUPERBLOCK AT \d+$/));
    expectClean(store);
    expect(pathsOn(store)).toEqual(pathsOn(sample(flags)));
  });

  test.each([{ answer: 'no' }, { preen: true }] as const)(
    'is left alone by %j, which names the backup',
    (options) => {
      const { status, lines } = repairVolume(readOnly(withoutPrimary()), options);
      expect(status).toBe(8);
      expect(lines.join('\n')).toContain(`(-b ${backupSector(0)})`);
    },
  );

  test('is replaced from a later group when the start of the volume is gone', () => {
    const store = sample();
    store.write(0, new Uint8Array(backupSector(0) * 512 + 8192));
    expect(repairVolume(store, { answer: 'yes' }).lines).toContain(
      `USING ALTERNATE SUPERBLOCK AT ${backupSector(1)}`,
    );
    expectClean(store);
  });

  test('is replaced by the backup that -b names, and by nothing else that it names', () => {
    const store = withoutPrimary();
    expect(repairVolume(readOnly(store), { answer: 'yes', superblockSector: 7 }).refusal).toBe(
      'sector 7 is not a backup superblock',
    );
    expect(repairVolume(store, { answer: 'yes', superblockSector: backupSector(2) }).status).toBe(
      0,
    );
    expectClean(store);
  });
});

test('a superblock that is possible and wrong is outvoted, before it can cost any file', () => {
  const { store } = new Vandal(sample()).editSuperblock((fs) => (fs.maxInlineLinkBytes = 0));
  expect(repairVolume(store, { answer: 'yes' }).status).toBe(0);
  expect(expectClean(store).files).toBe(42);
});

test('a lost last backup, for which FreeBSD would refuse the volume, is written again', () => {
  const store = sample();
  const sector = backupSector(findSuperblock(store).groupCount - 1);
  store.write(sector * 512, new Uint8Array(4096));
  expect(repairVolume(store, { answer: 'yes' }).findings).toMatchObject([{ kind: 'bad-backup' }]);
  expectClean(store);
  expect(repairVolume(store, { answer: 'yes', superblockSector: sector }).status).toBe(0);
});

test('a shift that does not follow from the block size is set right', () => {
  const vandal = new Vandal(sample('-U -b 8192 -f 8192 --check-hashes all'));
  const { store } = vandal.editSuperblock((fs) => writeExtras(fs, { bshift: 3 }));
  expect(repairVolume(store, { answer: 'yes' }).lines).toContain(
    'IMPOSSIBLE fs_bshift=3 IN SUPERBLOCK',
  );
  expectClean(store);
});

test('a torn superblock is deferrable, and a preen mends it', () => {
  const store = sample('-U -b 8192 -f 8192 --check-hashes all');
  store.write(findSuperblock(store).offset + 300, Uint8Array.of(1, 2, 3));
  expect(checkVolume(store).findings).toMatchObject([
    { kind: 'superblock-hash', severity: 'lost' },
  ]);
  expect(probe(store)).toBe(0);
  expect(repairVolume(store, { preen: true }).status).toBe(0);
  expectClean(store);
});

test.each([
  ['one bit', 60, 1],
  ['a field that the backups have', 1320, 0x18],
])(
  'a superblock that fails its check-hash by %s is neither deferred nor believed',
  (_what, at, mask) => {
    const sound = sample('-U -b 8192 -f 8192 --check-hashes all');
    const { offset } = findSuperblock(sound);
    const { store } = new Vandal(sound.fork()).edit(offset + at, 1, (bytes) => (bytes[0] ^= mask));
    expect(probe(store)).toBe(4);
    expect(repairVolume(store, { answer: 'yes' }).status).toBe(0);
    expect(digest(store)).toBe(digest(sound));
  },
);

test('a primary with one impossible field keeps the settings that no backup has', () => {
  const vandal = new Vandal(sample()).editSuperblock((fs) => (fs.label = 'tuned'));
  const { store } = vandal.editSuperblock((fs) => (fs.blockBytes = 5));
  expect(repairVolume(store, { answer: 'yes' }).status).toBe(0);
  expect(expectClean(store).superblock?.label).toBe('tuned');
});

describe('what cannot be checked is refused, and not written', () => {
  const truncated = new DiskStore(2 ** 20);
  truncated.write(0, readBytes(sample(), 0, 2 ** 20));
  const reformatted = withoutPrimary();
  reformatted.write(1080, Uint8Array.of(0x53, 0xef));

  test.each([
    ['an empty file', new DiskStore(0), /^not a UFS volume/],
    ['a few bytes', new DiskStore(100), /^not a UFS volume/],
    ['a blank disk', new DiskStore(2 ** 22), /^not a UFS volume/],
    ['a truncated image', truncated, /^truncated/],
    ['ext4 over what was UFS', reformatted, /^not a UFS volume: it holds an ext2, ext3 or ext4/],
    [
      'gjournal',
      new Vandal(sample()).editSuperblock((fs) => (fs.flags |= VolumeFlag.gjournal)).store,
      /uses gjournal/,
    ],
  ])('%s', (_name, store, reason) => {
    const { status, refusal } = repairVolume(readOnly(store), { answer: 'yes' });
    expect(status).toBe(8);
    expect(refusal).toMatch(reason);
  });
});

describe('the flags', () => {
  const { softUpdates, needsFsck, journaled, uncleanAtMount } = VolumeFlag;
  const superblock = (fields: Partial<Superblock>): Superblock => ({
    ...findSuperblock(sample()),
    ...fields,
  });

  test.each([
    [0, { clean: false, flags: softUpdates }],
    [0, { clean: false, flags: softUpdates | uncleanAtMount }],
    [4, { clean: false, flags: softUpdates | needsFsck }],
    [4, { clean: false, flags: softUpdates | journaled }],
    [5, { clean: false, flags: 0 }],
    [7, { clean: true, flags: softUpdates }],
  ])('make -F exit %i for %j', (status, fields) => {
    expect(deferralStatus(superblock(fields))).toBe(status);
  });

  test.each([{ preen: true }, { skipClean: true }])(
    'let %j skip a clean volume, unless it is forced',
    (options) => {
      const { store } = new Vandal(sample()).addLinks('/big', 1);
      expect(repairVolume(readOnly(store), options).lines.join('\n')).toMatch(
        /FILE SYSTEM CLEAN; SKIPPING CHECKS\n.*clean, \d+ free/,
      );
      expect(repairVolume(store, { ...options, force: true }).findings).toHaveLength(1);
    },
  );

  test('are not written when a clean volume is found clean', () => {
    expect(repairVolume(readOnly(sample()), { answer: 'yes' }).lines).toContain(
      '***** FILE SYSTEM IS CLEAN *****',
    );
  });

  test('are all that a preen changes when it stops', () => {
    const vandal = new Vandal(sample()).addLinks('/big', 1).addLinks('/link', -1);
    const store = vandal.dirty().fork();
    expect(repairVolume(store, { preen: true }).status).toBe(8);
    expect(digest(store)).toBe(
      digest(vandal.editSuperblock((fs) => (fs.flags |= needsFsck)).store),
    );
  });

  test('leave a journal with a time that no longer matches the mount', () => {
    const store = new Vandal(sample())
      .editSuperblock((fs) =>
        Object.assign(fs, { flags: fs.flags | journaled, mountTimeSeconds: 500 }),
      )
      .dirty();
    expect(repairVolume(store, { preen: true, nowSeconds: 500 }).status).toBe(0);
    expect(findSuperblock(store).mountTimeSeconds).not.toBe(500);
    expect(findSuperblock(store).flags & journaled).toBe(journaled);
  });
});
