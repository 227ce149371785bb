/** Volumes that are very deep, very full or very large, and repairs that are cut short. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { FragmentMap } from '../../../actors/fsck-ffs/survey/fragment-map';
import type { FsckFfsOptions } from '../../../messages/fsck-ffs';
import type { OpenDirectory, VolumeBuilder } from '../../../tools/volumes/builder';
import { clearChunk } from '../../../ufs/directory';

import type { Medium } from '../../../ufs/medium';
import { findSuperblock } from '../../../ufs/probe';
import { VolumeReader } from '../../../ufs/reader';
import { repairVolume } from '../../support/repair-volume';
import { MEBIBYTE } from '../../support/volumes';
import { build, contentsOf, expectClean, pathsOn, sample, TREE, Vandal } from './volumes';

describe('a tree 10,000 deep', () => {
  const deep = build(
    '-U -b 4096 -f 512 -i 1024',
    (builder) => {
      let directory = builder.root;
      for (let depth = 0; depth < 10_000; depth++) directory = builder.directory(directory, 'd');
      builder.name(directory, 'gone', 12_000, 0o100644);
    },
    16 * MEBIBYTE,
  );

  test('has damage at its bottom reported under the end of the path', () => {
    const { findings } = checkVolume(deep);
    expect(findings).toMatchObject([{ kind: 'name-of-free-inode' }]);
    expect(findings[0].path).toMatch(/^\.\.\.(\/d){500,520}\/gone$/);
  });

  test('is reconnected whole by -y, and released whole by -p', () => {
    const sound = deep.fork();
    repairVolume(sound, { answer: 'yes' });
    const cut = new Vandal(sound).unname('/', 'd').dirty();
    const preened = cut.fork();
    expect(repairVolume(cut, { answer: 'yes' }).status).toBe(0);
    expect(expectClean(cut).files).toBe(10_002);
    expect(repairVolume(preened, { preen: true }).reclaimed.directories).toBe(10_000);
    expect(expectClean(preened).files).toBe(1);
  });
});

test('a loop of directories that the root does not lead to is opened and reconnected', () => {
  const store = new Vandal(sample()).unname('/', 'a').name('/a/b/c', 'a', '/a').dirty();
  const { findings } = repairVolume(store, { answer: 'yes' });
  expect(findings.map(({ kind }) => kind)).toContain('directory-loop');
  expect(expectClean(store).files).toBe(43);
});

test('a directory whose `..` names an orphan keeps the name that the root leads to', () => {
  const store = new Vandal(sample())
    .name('/empty', 'b', '/a/b')
    .name('/a/b', '..', '/empty')
    .addLinks('/a/b', 1)
    .addLinks('/empty', 1)
    .unname('/', 'empty')
    .dirty();
  expect(checkVolume(store).findings.filter(({ severity }) => severity === 'worse')).toEqual([]);
  expect(repairVolume(store, { preen: true }).status).toBe(0);
  expectClean(store);
  expect(pathsOn(store)).toContain('/a/b/c/deep');
});

test('a hole in a directory is filled, and only the files that it named go to lost+found', () => {
  const store = build('-U -b 4096 -f 512 -i 1024', (builder) => {
    const directory = builder.directory(builder.root, 'd');
    for (let file = 0; file < 300; file++) builder.file(directory, `${file}`.padEnd(200, 'x'), 1);
  });
  const { lines } = repairVolume(
    new Vandal(store).editInode('/d', (inode) => (inode.pointers[2] = 0)).store,
    { answer: 'yes' },
  );
  expect(lines).toContainEqual(expect.stringMatching(/^\/d \(I=\d+\) HAS LOST BLOCKS/));
  expect(expectClean(store).files).toBe(303);
  expect(pathsOn(store).filter((path) => path.startsWith('/d/'))).toHaveLength(284);
});

test('a directory whose size stops just inside a full chunk is read to the end of that chunk', () => {
  const store = build('-U -b 4096 -f 512', (builder) => {
    const directory = builder.directory(builder.root, 'd');
    for (let file = 0; file < 80; file++) builder.file(directory, `${file}`, 0);
  });
  new Vandal(store).editInode('/d', (inode) => (inode.size = 513));
  expect(repairVolume(store, { answer: 'yes' }).status).toBe(0);
  expect(pathsOn(store)).toHaveLength(81);
});

describe('lost+found', () => {
  function orphans(
    flags: string,
    fill: (builder: VolumeBuilder, hidden: OpenDirectory) => void,
    size?: number,
  ): DiskStore {
    const store = build(
      flags,
      (builder) => fill(builder, builder.directory(builder.root, 'hidden')),
      size,
    );
    return new Vandal(store).editInode('/hidden', (inode) => (inode.mode = 0)).dirty();
  }

  test('grows past its direct blocks', () => {
    const store = orphans('-b 4096 -f 512 -i 1024', (builder, hidden) => {
      for (let file = 0; file < 4000; file++) builder.file(hidden, `${file}`, 1);
    });
    expect(repairVolume(store, { answer: 'yes', lostFoundMode: 0o750 }).status).toBe(0);
    expect(expectClean(store).files).toBe(4002);
    const home = new VolumeReader(store).lookup('/lost+found')!;
    expect(home.size).toBeGreaterThan(12 * 4096);
    expect(home.mode).toBe(0o40750);
  });

  test('takes an inode that has not been initialised, whatever its block held', () => {
    let block = 0;
    const store = build(
      '-U -b 4096 -f 512 -i 65536',
      (builder) => {
        const { root, fs } = builder;
        const count = fs.groupCount * 2 * fs.inodesPerBlock;
        for (let group = 0; group < fs.groupCount - 1; group++) {
          const directory = builder.directory(root, `${group}`);
          for (let file = 1; file < count / fs.groupCount; file++)
            builder.file(directory, `${file}`, 1);
        }
        for (let file = 3; file < count / fs.groupCount; file++) builder.file(root, `f${file}`, 1);
        block = fs.inodesAddress * fs.fragmentBytes + 2 * fs.blockBytes;
      },
      32 * MEBIBYTE,
    );
    store.write(block, new Uint8Array(4096).fill(0xa5));
    expect(
      repairVolume(new Vandal(store).unname('/', 'f3').dirty(), { answer: 'yes' }).status,
    ).toBe(0);
    expectClean(store);
    expect(new VolumeReader(store).lookup('/lost+found')?.number).toBe(32);
  });

  test('gives way to the root on a volume with no room for it', () => {
    const store = build(
      '-b 4096 -f 4096',
      (builder) => {
        const { root, fs } = builder;
        builder.file(root, 'precious', Uint8Array.of(1, 2, 3));
        // One block is the root's, and one is the filler's indirect block.
        builder.file(root, 'filler', (fs.totals.freeBlocks - 2) * 4096);
      },
      MEBIBYTE,
    );
    expect(checkVolume(store).freeFragments).toBe(0);
    expect(
      repairVolume(new Vandal(store).unname('/', 'precious').dirty(), { preen: true }).status,
    ).toBe(0);
    expectClean(store);
    const [name] = pathsOn(store).filter((path) => path.startsWith('/#'));
    expect(contentsOf(store, name)).toEqual(Uint8Array.of(1, 2, 3));
  });
});

test('a volume of 2.1 TiB is mended at its far end', () => {
  const store = build(
    '-U -b 65536 -f 65536 -i 64m',
    (builder) => builder.file(builder.root, 'far', 1),
    2150 * 2 ** 30,
  );
  const vandal = new Vandal(store);
  const address = vandal.fs.sizeFragments - 1;
  vandal.editInode('/far', (inode) => (inode.pointers[0] = address));
  const { findings } = repairVolume(vandal.dirty(), { preen: true });
  expect(findings).toContainEqual(expect.objectContaining({ kind: 'used-marked-free', address }));
  expect(findSuperblock(store).clean).toBe(true);
});

test('fragments 2^32 apart are not taken for each other', () => {
  const map = new FragmentMap(2 ** 32 + 64);
  map.setRun({ address: 2 ** 32 + 6, fragments: 4 }, true);
  expect([6, 2 ** 32 + 5, 2 ** 32 + 6, 2 ** 32 + 9].map((at) => map.hasAny(at, 1))).toEqual([
    false,
    false,
    true,
    true,
  ]);
});

describe('a repair that is killed after any write', () => {
  function killedAfter(store: DiskStore, writes: number): Medium {
    let left = writes;
    return {
      sizeBytes: store.sizeBytes,
      read: (offset, into) => store.read(offset, into),
      write(offset, bytes) {
        if (left-- > 0) store.write(offset, bytes);
      },
    };
  }

  function expectResumable(damaged: DiskStore, options: FsckFfsOptions): void {
    const whole = damaged.fork();
    repairVolume(whole, options);
    const { files } = expectClean(whole);
    for (let writes = 1; ; writes++) {
      const store = damaged.fork();
      repairVolume(killedAfter(store, writes), options);
      const report = checkVolume(store);
      if (report.markedClean) {
        expect(report.findings).toEqual([]);
        expect(writes).toBeGreaterThan(5);
        return;
      }
      expect(repairVolume(store, options).status).toBe(0);
      expect(checkVolume(store).findings).toEqual([]);
      // A lost+found that had no name yet is itself found.
      expect([files, files + 1]).toContain(checkVolume(store).files);
    }
  }

  test.each(['-U -b 4096 -f 512', '-O1 -b 4096 -f 1024'])(
    'can be finished by another preen (%s)',
    (flags) => {
      const vandal = new Vandal(sample(flags))
        .renew(...TREE)
        .unname('/', 'a')
        .unname('/', 'big')
        .addLinks('/fifo', 1);
      expectResumable(vandal.dirty(), { preen: true });
    },
  );

  test('leaves no name for an inode that it has cleared, whichever has the lower number', () => {
    const store = build('-U -b 4096 -f 512', (builder) => {
      let directory = builder.root;
      for (let depth = 0; depth < 6; depth++) directory = builder.directory(directory, 'd');
    });
    expectResumable(new Vandal(store).unname('/', 'd').dirty(), { preen: true });
  });

  test('can be finished by another -y, though the volume was marked clean', () => {
    const vandal = new Vandal(sample());
    vandal.editFirstChunk('/', (chunk) => clearChunk(vandal.fs, chunk, 0));
    vandal.editInode('/a/one', (inode) => (inode.pointers[0] = vandal.inode('/big').pointers[0]));
    expectResumable(vandal.store, { answer: 'yes' });
  });
});
