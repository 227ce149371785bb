/** A snapshot's bytes. Blocks that were not in use read as zeros, so every one of them is fixed. */
import { DiskStore } from '../../../actors/disk-driver/store';
import type { SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import type { ByteSource } from '../../../ufs/medium';
import { VolumeReader } from '../../../ufs/reader';
import { readFile } from '../../support/programs';

/** A snapshot as the running kernel shows it. */
export function* viewOf(sys: SystemCalls, path: string): Task<ByteSource> {
  const { size } = yield* sys.stat({ path });
  const { blockBytes } = yield* sys.statfs({ path });
  const store = new DiskStore(size - blockBytes);
  store.write(0, (yield* readFile(sys, path)).subarray(0, store.sizeBytes));
  return store;
}

/** The listed snapshots that have names, as the platters show them, by path. */
export function viewsOn(disk: ByteSource): Map<string, ByteSource> {
  const reader = new VolumeReader(disk);
  const listed = [...reader.walk()].filter(({ inode }) =>
    reader.fs.snapshots.includes(inode.number),
  );
  return new Map(listed.map(({ path, inode }) => [path, reader.snapshot(inode.number)]));
}
