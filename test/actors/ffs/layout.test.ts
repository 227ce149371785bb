/** Where the file system puts things, as an offline reader sees it. */
import type { Program } from '../../../messages/bus/process';
import { Random } from '../../../messages/bus/random';
import { OpenFlag } from '../../../messages/system-calls';
import { firstBlockOfLevel } from '../../../ufs/block-map';
import { groupOfAddress, groupOfInode } from '../../../ufs/geometry';
import { decodeText, encodeText } from '../../../ufs/names';
import { VolumeReader } from '../../../ufs/reader';
import { checkedAtEveryWrite, type MachineOptions, TestMachine } from '../../support/kernel';
import { referenceComplaints } from '../../support/outside';
import { namesIn, writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';

function volumeAfter(options: MachineOptions, program: Program): VolumeReader {
  const machine = new TestMachine(options);
  machine.run(program);
  machine.halt();
  expect(machine.check()).toEqual([]);
  expect(referenceComplaints(machine.store())).toEqual([]);
  return new VolumeReader(machine.store());
}

const ROOMY = { sizeBytes: 256 * MEBIBYTE, newfs: '-b 8192 -f 1024' };

test('top-level directories are spread over the groups, and files stay with their directory', () => {
  const tops = ['/a', '/b', '/c', '/d'];
  const reader = volumeAfter(ROOMY, function* (sys) {
    for (const path of tops) {
      yield* sys.mkdir({ path, mode: 0o755 });
      yield* sys.mkdir({ path: `${path}/below`, mode: 0o755 });
      yield* writeFile(sys, `${path}/below/file`, 'text');
    }
  });
  const groupOf = (path: string) => groupOfInode(reader.fs, reader.lookup(path)!.number);
  expect(new Set(tops.map(groupOf)).size).toBe(4);
  for (const top of tops) {
    const file = reader.lookup(`${top}/below/file`)!;
    expect([groupOf(`${top}/below/file`), groupOfAddress(reader.fs, file.pointers[0])]).toEqual([
      groupOf(top),
      groupOf(top),
    ]);
  }
});

test("a large file's blocks follow each other, and move on to another group after maxbpg", () => {
  const reader = volumeAfter(ROOMY, (sys) =>
    writeFile(sys, '/large', new Uint8Array(20 * MEBIBYTE)),
  );
  const addresses = [...reader.storedBlocks(reader.lookup('/large')!)].map(
    ({ address }) => address,
  );
  const breaks = addresses.filter((address, at) => at > 0 && address !== addresses[at - 1] + 8);
  expect(breaks.length).toBeLessThan(8);
  const groups = new Set(addresses.map((address) => groupOfAddress(reader.fs, address)));
  expect(groups.size).toBe(Math.ceil(addresses.length / reader.fs.maxBlocksPerGroup));
});

test('small files share a block, and one that outgrows its fragments moves with its contents', () => {
  const reader = volumeAfter(ROOMY, function* (sys) {
    for (const name of 'abc') yield* writeFile(sys, `/${name}`, name);
    const fd = yield* sys.open({ path: '/a', flags: OpenFlag.O_WRONLY | OpenFlag.O_APPEND });
    yield* sys.write({ fd, data: encodeText('x'.repeat(2500)) });
  });
  const [a, b, c] = [...'abc'].map((name) => reader.lookup(name)!);
  expect([a.sectors, b.sectors, c.pointers[0] - b.pointers[0]]).toEqual([6, 2, 1]);
  expect(decodeText(reader.contents(a))).toBe(`a${'x'.repeat(2500)}`);
});

describe.each(['-b 4096 -f 512', '-b 4096 -f 1024 -O1 --byte-order big', '-b 65536 -f 8192'])(
  'newfs %s',
  (newfs) => {
    const { fs } = new VolumeReader(new TestMachine({ newfs }).store());
    const offsets = [0, 1, 2, 3].map((level) =>
      level === 0 ? 0 : (firstBlockOfLevel(fs, level) + 1) * fs.blockBytes,
    );
    const writeAtEachLevel: Program = function* (sys) {
      const fd = yield* sys.open({ path: '/sparse', flags: OpenFlag.O_RDWR | OpenFlag.O_CREAT });
      for (const offset of offsets)
        yield* sys.pwrite({ fd, offset, data: encodeText(`at ${offset}`) });
    };

    test('a sparse file reaches the triple indirect block, and holds only what it needs', () => {
      const reader = volumeAfter({ newfs }, writeAtEachLevel);
      const file = reader.lookup('/sparse')!;
      const texts = offsets.map((offset) => `at ${offset}`);
      expect(
        offsets.map((offset, at) => decodeText(reader.read(file, offset, texts[at].length))),
      ).toEqual(texts);
      expect(file.sectors * 512).toBe((4 + 1 + 2 + 3) * fs.blockBytes);
    });

    test.each([3, 2, 1])('truncating it into the hole at level %i leaves a last block', (level) => {
      const size = offsets[level] - 5;
      const reader = volumeAfter({ newfs }, function* (sys, kernel) {
        yield* writeAtEachLevel(sys, kernel);
        yield* sys.truncate({ path: '/sparse', size });
      });
      const blocks = [...reader.storedBlocks(reader.lookup('/sparse')!)].map(({ block }) => block);
      expect(blocks).toEqual(
        [...offsets.slice(0, level), size].map((offset) => Math.floor(offset / fs.blockBytes)),
      );
    });
  },
);

test('a directory that grows through its indirect blocks has no hole at any crash', () => {
  const names = Array.from({ length: 160 }, (_, number) => `${number}`.padEnd(255, 'x'));
  const { machine, worse } = checkedAtEveryWrite({
    newfs: '-b 4096 -f 512',
    sizeBytes: 2 * MEBIBYTE,
    syncerDelayMicros: 200_000,
  });
  const random = new Random(1);
  machine.run(function* (sys, { scheduler }) {
    yield* writeFile(sys, '/.snap/file');
    for (const name of names) {
      yield* sys.link({ existing: '/.snap/file', path: `/${name}` });
      yield* scheduler.sleep(random.below(30_000));
    }
  });
  expect(machine.run((sys) => sys.stat({ path: '/' })).size).toBeGreaterThan(14 * 4096);
  machine.halt();
  expect([...worse, ...machine.check()]).toEqual([]);
  machine.boot();
  expect(machine.run((sys) => namesIn(sys, '/'))).toEqual(['.snap', ...names].sort());
});

test('a volume past 2 TiB holds files in its last groups', () => {
  const machine = new TestMachine({
    sizeBytes: 2200 * 2 ** 30,
    newfs: '-b 65536 -f 8192 -i 67108864',
  });
  const paths = Array.from({ length: 200 }, (_, number) => `/${number}`);
  machine.run(function* (sys) {
    for (const path of paths) {
      yield* sys.mkdir({ path, mode: 0o755 });
      yield* writeFile(sys, `${path}/file`, path);
    }
  });
  machine.halt();
  const reader = new VolumeReader(machine.store());
  const files = paths.map((path) => reader.lookup(`${path}/file`)!);
  expect(files.map((file) => decodeText(reader.contents(file)))).toEqual(paths);
  expect(files.some(({ pointers }) => pointers[0] * reader.fs.fragmentBytes > 2 ** 41)).toBe(true);
});
