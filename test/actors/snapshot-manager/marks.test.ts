/** FreeBSD panics on a block that is marked as a snapshot's, and is not. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { OpenFlag } from '../../../messages/system-calls';
import { CylinderGroup } from '../../../ufs/cylinder-group';
import { groupBase, groupMapAddress, groupOfAddress } from '../../../ufs/geometry';
import { readPointer, SnapshotMark, writePointer } from '../../../ufs/inode';
import { readBytes } from '../../../ufs/medium';
import { VolumeReader } from '../../../ufs/reader';
import { backgroundCheck } from '../../recovery/ordeal';
import { ROOT_DEVICE, TestMachine } from '../../support/kernel';
import { writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';

/** Small enough for one indirect block to hold a snapshot's map. */
const SMALL = { sizeBytes: 4 * MEBIBYTE, newfs: '-b 8192 -f 1024' };
const { ownedBySnapshot } = SnapshotMark;

/** The addresses that listed snapshots mark as a snapshot's, and those that they own. */
function mapsOn(store: DiskStore): { marked: number[]; owned: Set<number> } {
  const reader = new VolumeReader(store);
  const { fs } = reader;
  const [marked, owned] = [[] as number[], new Set<number>()];
  for (const number of fs.snapshots) {
    const { pointers } = reader.inode(number);
    const leaf = readBytes(store, pointers[12] * fs.fragmentBytes, fs.blockBytes);
    const rest = Array.from({ length: fs.pointersPerBlock }, (_, slot) =>
      readPointer(fs, leaf, 8 * slot),
    );
    owned.add(pointers[12]);
    for (const [block, pointer] of [...pointers.slice(0, 12), ...rest].entries()) {
      if (pointer === ownedBySnapshot) marked.push(block * fs.fragmentsPerBlock);
      else owned.add(pointer);
    }
  }
  return { marked, owned };
}

function staleOn(store: DiskStore): number[] {
  const { marked, owned } = mapsOn(store);
  return marked.filter((address) => !owned.has(address));
}

function isFree(store: DiskStore, address: number): boolean {
  const { fs } = new VolumeReader(store);
  const number = groupOfAddress(fs, address);
  const bytes = readBytes(store, groupMapAddress(fs, number) * fs.fragmentBytes, fs.groupBytes);
  return new CylinderGroup(fs, number, bytes).areAll(true, address - groupBase(fs, number), 1);
}

/** Each has copied some blocks and claimed others by the time the next is taken. */
function threeSnapshots(): DiskStore {
  const machine = new TestMachine(SMALL);
  machine.run(function* (sys) {
    for (const path of ['/a', '/b', '/c']) {
      yield* writeFile(sys, '/file', new Uint8Array(40_000).fill(1));
      yield* sys.snapshot({ path });
      const fd = yield* sys.open({ path: '/file', flags: OpenFlag.O_WRONLY });
      yield* sys.write({ fd, data: new Uint8Array(9000) });
      yield* sys.fsync({ fd });
      yield* sys.close({ fd });
    }
  });
  machine.halt();
  return machine.store();
}

test.each(['abc', 'bac', 'cab'])(
  'removing snapshots in the order %s leaves no stale mark',
  (order) => {
    const machine = new TestMachine({ store: threeSnapshots() });
    expect(mapsOn(machine.store()).marked.length).toBeGreaterThan(20);
    for (const name of order) {
      machine.run((sys) => sys.unlink({ path: `/${name}` }));
      machine.run((sys) => sys.sync({}));
      expect(staleOn(machine.store())).toEqual([]);
    }
  },
);

test('a crash in a removal leaves no free block marked, and the check leaves no stale mark', () => {
  const start = threeSnapshots();
  for (let writes = 1, reached = true; reached; writes++) {
    const machine = new TestMachine({ store: start.fork() });
    ({ reached } = machine.crashAfter(writes, function* (sys) {
      yield* sys.unlink({ path: '/a' });
      yield* sys.sync({});
    }));
    expect(staleOn(machine.store()).filter((address) => isFree(machine.store(), address))).toEqual(
      [],
    );
    machine.boot();
    expect(machine.run(backgroundCheck())).toBe(0);
    machine.halt();
    expect([...staleOn(machine.store()), ...machine.check()]).toEqual([]);
  }
});

test("a crash leaves no mark for the blocks of fsck's snapshot", () => {
  const machine = new TestMachine(SMALL);
  machine.run(function* (sys) {
    yield* sys.openSnapshot({ device: ROOT_DEVICE });
    yield* sys.snapshot({ path: '/a' });
    expect(staleOn(machine.store())).toEqual([]);
  });
});

test('the next snapshot mends a stale mark in an earlier one', () => {
  const store = threeSnapshots();
  const reader = new VolumeReader(store);
  const offset = reader.lookup('/b')!.pointers[12] * reader.fs.fragmentBytes;
  const leaf = readBytes(store, offset, reader.fs.blockBytes);
  writePointer(reader.fs, leaf, 8 * 490, ownedBySnapshot);
  store.write(offset, leaf);
  expect(staleOn(store)).toHaveLength(1);
  new TestMachine({ store }).run((sys) => sys.openSnapshot({ device: ROOT_DEVICE }));
  expect(staleOn(store)).toEqual([]);
});
