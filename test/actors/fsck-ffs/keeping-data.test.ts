/** Repairs that could cost a file its contents, and must not. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { SystemError } from '../../../messages/errors';
import { GroupField } from '../../../ufs/cylinder-group';
import { groupMapAddress, groupOfInode, inodeOffset } from '../../../ufs/geometry';
import { DIRECT_POINTERS, FileFlag } from '../../../ufs/inode';
import type { Medium } from '../../../ufs/medium';
import { encodeText } from '../../../ufs/names';
import { TestMachine } from '../../support/kernel';
import { repairVolume } from '../../support/repair-volume';
import { digest, MEBIBYTE, readOnly } from '../../support/volumes';
import { build, contentsOf, expectClean, pathsOn, sample, TREE, Vandal } from './volumes';

function mend(store: DiskStore) {
  const report = repairVolume(store, { answer: 'yes' });
  expect(report.status).toBe(0);
  expectClean(store);
  return report;
}

function changedFiles(store: DiskStore): string[] {
  const files = ['/big', '/link', '/a/one', '/a/b/c/deep'];
  return files.filter(
    (path) => Buffer.compare(contentsOf(store, path)!, contentsOf(sample(), path)!) !== 0,
  );
}

const patchedPaths = ({ findings }: ReturnType<typeof mend>) =>
  findings
    .filter(({ kind }) => kind === 'patched-file')
    .map(({ path }) => path)
    .sort();

describe('a block that two files claim', () => {
  test.each([
    ['/a/one', '/big'],
    ['/big', '/link'],
  ])('is copied for %s and %s, and both are named', (thief, owner) => {
    const vandal = new Vandal(sample());
    vandal.editInode(thief, (inode) => (inode.pointers[0] = vandal.inode(owner).pointers[0]));
    expect(patchedPaths(mend(vandal.store))).toEqual(expect.arrayContaining([thief, owner]));
    expect(changedFiles(vandal.store)).toEqual([thief]);
  });

  test('is not edited as an indirect block while it is also data', () => {
    const vandal = new Vandal(sample());
    vandal.editInode(
      '/big',
      (inode) => (inode.pointers[DIRECT_POINTERS] = vandal.inode('/link').pointers[0]),
    );
    mend(vandal.store);
    expect(changedFiles(vandal.store)).toEqual(['/big']);
  });

  test('stops the repair, and costs neither file, if there is no room for a copy', () => {
    const store = build(
      '-b 4096 -f 4096',
      (builder) => {
        const filler = builder.file(builder.root, 'one', new Uint8Array(4096).fill(1));
        builder.file(builder.root, 'empty', 0);
        builder.file(builder.root, `filler${filler}`, (builder.fs.totals.freeBlocks - 2) * 4096);
      },
      MEBIBYTE,
    );
    expect(checkVolume(store).freeFragments).toBe(0);
    const vandal = new Vandal(store);
    const { size, sectors, pointers } = vandal.inode('/one');
    vandal.editInode('/empty', (inode) => Object.assign(inode, { size, sectors, pointers }));
    expect(repairVolume(store, { answer: 'yes' }).status).toBe(8);
    for (const path of ['/one', '/empty'])
      expect(contentsOf(store, path)).toEqual(new Uint8Array(4096).fill(1));
  });
});

test.each([3, DIRECT_POINTERS])(
  'bad pointer %i becomes a hole, in a file that is named and keeps its size',
  (slot) => {
    const { store, fs } = new Vandal(sample()).editInode(
      '/big',
      (inode) => (inode.pointers[slot] = 2 ** 40),
    );
    expect(patchedPaths(mend(store))).toEqual(['/big']);
    const end = slot < DIRECT_POINTERS ? (slot + 1) * fs.blockBytes : undefined;
    expect(contentsOf(store, '/big')).toEqual(
      contentsOf(sample(), '/big')!.fill(0, slot * fs.blockBytes, end),
    );
  },
);

test.each([
  ['/a/one', 2 ** 20],
  ['/big', 2 ** 50],
  ['/a', -512],
])('%s gets back a size that is out by %i', (path, error) => {
  const { store } = new Vandal(sample()).editInode(path, (inode) => (inode.size += error));
  mend(store);
  expect(changedFiles(store)).toEqual([]);
  expect(pathsOn(store)).toEqual(pathsOn(sample()));
});

test.each(['/big', '/a'])(
  '%s loses a snapshot flag, with which the kernel could not use it',
  (path) => {
    const { store } = new Vandal(sample()).editInode(
      path,
      (inode) => (inode.flags |= FileFlag.SF_SNAPSHOT),
    );
    expect(mend(store).findings).toMatchObject([{ kind: 'false-snapshot' }]);
    expect(digest(store)).toBe(digest(sample()));
  },
);

test('a check-hash undoes a flipped bit in an inode exactly', () => {
  const sound = sample('-U -b 8192 -f 8192 --check-hashes all');
  const vandal = new Vandal(sound.fork());
  vandal.edit(
    inodeOffset(vandal.fs, vandal.inode('/big').number) + 112,
    1,
    (bytes) => (bytes[0] ^= 2),
  );
  mend(vandal.store);
  expect(digest(vandal.store)).toBe(digest(sound));
});

test.each([0, 16, 2 ** 20])('a count of %i initialised inodes hides no file', (count) => {
  const vandal = new Vandal(sample());
  vandal.editGroup(groupOfInode(vandal.fs, vandal.inode('/many').number), (group) =>
    group.set(GroupField.initialisedInodes, count),
  );
  mend(vandal.store);
  expect(pathsOn(vandal.store)).toEqual(pathsOn(sample()));
});

test.each([
  ['in one chunk', 3, 1],
  ['in two blocks', 400, 399],
])('a name that is repeated %s is changed', (_where, files, repeated) => {
  const nameOf = (file: number): string => `name-${String(file).padStart(3, '0')}`;
  const store = build('-U -b 4096 -f 512', (builder) => {
    for (let file = 0; file < files; file++)
      builder.file(builder.root, nameOf(file === repeated ? 0 : file), encodeText(`${file}`));
  });
  expect(checkVolume(store).findings).toMatchObject([{ kind: 'repeated-name', path: '/name-000' }]);
  mend(store);
  const contents = ['/name-000', '/name-000~1'].map((path) =>
    Buffer.from(contentsOf(store, path)!).toString(),
  );
  expect(contents.sort()).toEqual(['0', `${repeated}`]);
});

describe('a preen of an orphaned tree', () => {
  function isKept(prepare: (vandal: Vandal) => unknown, mounts = 0): boolean {
    const vandal = new Vandal(sample());
    prepare(vandal);
    const store = vandal.unname('/', 'a').dirty();
    for (let mount = 0; mount < mounts; mount++) {
      const machine = new TestMachine({ store, mount: false });
      machine.sleep(3600);
      machine.boot();
      machine.crash();
    }
    expect(repairVolume(store, { preen: true }).status).toBe(0);
    expectClean(store);
    return pathsOn(store).some((path) => path.endsWith('/deep'));
  }

  test('releases it if all its data is new, however often the machine has crashed since', () => {
    expect([0, 1, 2].map((mounts) => isKept((vandal) => vandal.renew(...TREE), mounts))).toEqual([
      false,
      false,
      false,
    ]);
  });

  test('releases it if its old files were being removed', () => {
    expect(isKept((vandal) => vandal.addLinks('/a/one', -1).addLinks('/a/b/c', -2))).toBe(false);
  });

  test.each(TREE)('keeps it if %s is old', (old) => {
    expect(isKept((vandal) => vandal.renew(...TREE.filter((path) => path !== old)))).toBe(true);
  });

  test("keeps it if its files may be from the mount before another system's", () => {
    expect(
      isKept((vandal) =>
        vandal.renew(...TREE).editSuperblock((fs) => (fs.mountTimeSeconds = fs.timeSeconds)),
      ),
    ).toBe(true);
  });
});

describe('an unreadable sector', () => {
  /** As on a real disk, writing the sector cures it. */
  function failingAt(store: DiskStore, bad: number): Medium {
    let isBad = true;
    const covers = (offset: number, { length }: Uint8Array): boolean =>
      offset <= bad && bad < offset + length;
    return {
      sizeBytes: store.sizeBytes,
      read(offset, into) {
        if (isBad && covers(offset, into)) throw new SystemError('EIO');
        store.read(offset, into);
      },
      write(offset, bytes) {
        isBad &&= !covers(offset, bytes);
        store.write(offset, bytes);
      },
    };
  }
  const vandal = new Vandal(sample());
  const { fs } = vandal;
  const named = (offset: number): string =>
    `THE FOLLOWING DISK SECTORS COULD NOT BE READ: ${Math.floor(offset / 512)}`;

  test.each([
    ['the superblock', fs.offset],
    ["a group's header", groupMapAddress(fs, 1) * fs.fragmentBytes],
    ['free inodes', inodeOffset(fs, 30)],
  ])('in %s is named and rewritten, and the rest is mended', (_where, offset) => {
    const store = new Vandal(sample()).addLinks('/big', 1).store;
    const disk = failingAt(store, offset);
    const { status, lines } = repairVolume(disk, { answer: 'yes' });
    expect([status, lines.filter((line) => line === named(offset)).length]).toEqual([0, 1]);
    expectClean(disk);
    expect(pathsOn(store)).toEqual(pathsOn(sample()));
  });

  test.each([
    ['inode', inodeOffset(fs, vandal.inode('/a/one').number)],
    ['directory', vandal.inode('/a/b').pointers[0] * fs.fragmentBytes],
    ['indirect block', vandal.inode('/big').pointers[DIRECT_POINTERS] * fs.fragmentBytes],
  ])("in a file's %s is named, and nothing is written without --insist", (_where, offset) => {
    const disk = failingAt(sample(), offset);
    const { status, lines, refusal, summary } = repairVolume(readOnly(disk), { answer: 'yes' });
    expect({ status, refusal, summary }).toMatchObject({
      status: 8,
      refusal: expect.stringMatching(/--insist/),
      summary: {},
    });
    expect(lines).toContain(named(offset));
    expect(repairVolume(readOnly(disk), { answer: 'no' }).status).toBe(8);
    expect(
      repairVolume(readOnly(disk), { answer: 'yes', surrender: true }).summary,
    ).toBeUndefined();
    expect(repairVolume(disk, { answer: 'yes', insist: true }).status).toBe(0);
    expectClean(disk);
  });
});
