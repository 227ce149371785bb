/** The flags that change a sound volume: -c, -r, -z and -Z. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import type { FsckFfsOptions } from '../../../messages/fsck-ffs';
import { GroupField, readGroup } from '../../../ufs/cylinder-group';
import { readBytes } from '../../../ufs/medium';
import { encodeText } from '../../../ufs/names';
import { findSuperblock } from '../../../ufs/probe';
import { listVolume } from '../../support/listing';
import { repairVolume } from '../../support/repair-volume';
import { readOnly } from '../../support/volumes';
import { expectClean, sample, Vandal } from './volumes';

function tidy(store: DiskStore, options: FsckFfsOptions): void {
  repairVolume(readOnly(store), { answer: 'no', ...options });
  expect(repairVolume(store, { answer: 'yes', ...options }).status).toBe(0);
  expectClean(store);
  expect(repairVolume(readOnly(store), { answer: 'yes', ...options }).findings).toEqual([]);
  expect(listVolume(store)).toEqual(listVolume(sample()));
}

const holds = (store: DiskStore, text: string): boolean =>
  Buffer.from(readBytes(store, 0, store.sizeBytes)).includes(text);

test('-Z overwrites the free space, and -z the unused space in directories', () => {
  const vandal = new Vandal(sample()).editFirstChunk('/a', (chunk) =>
    chunk.set(encodeText('old name'), 400),
  );
  const { store } = vandal.edit(vandal.store.sizeBytes - 700, 600, (bytes) =>
    bytes.set(encodeText('old data'), 185),
  );
  tidy(store, { zeroFreeSpace: true });
  expect([holds(store, 'old data'), holds(store, 'old name')]).toEqual([false, true]);
  tidy(store, { clearSlack: true });
  expect(holds(store, 'old name')).toBe(false);
});

test('-r lowers the count of initialised inodes to those that are needed', () => {
  const { store, fs } = new Vandal(sample()).editGroup(0, (group) =>
    group.set(GroupField.initialisedInodes, 160),
  );
  tidy(store, { forgetInodes: true });
  expect(readGroup(store, fs, 0).initialisedInodes).toBe(32);
});

test('-c takes the cluster maps away if maxcontig is 1, and brings them back', () => {
  const store = sample();
  for (const [maxContiguousBlocks, length] of [
    [1, 0],
    [8, 8],
  ]) {
    new Vandal(store).editSuperblock((fs) => Object.assign(fs, { maxContiguousBlocks }));
    tidy(store, { convert: true });
    expect(findSuperblock(store).clusterSummaryLength).toBe(length);
  }
});
