/** Each kind of damage, on several geometries: what is found, and what one run makes of it. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume, type FindingKind } from '../../../actors/fsck-ffs/check-volume';
import { setBit, write16 } from '../../../ufs/bytes';
import { GroupField } from '../../../ufs/cylinder-group';
import { clearChunk, insertEntry } from '../../../ufs/directory';
import { groupMapAddress, inodeOffset } from '../../../ufs/geometry';
import { DIRECT_POINTERS, emptyInode, writePointer } from '../../../ufs/inode';
import { hasFlag, VolumeFlag } from '../../../ufs/superblock';
import { repairVolume } from '../../support/repair-volume';
import { contentsOf, expectClean, GEOMETRIES, pathsOn, sample, Vandal } from './volumes';

interface Damage {
  readonly does: (vandal: Vandal) => unknown;
  readonly finding: FindingKind;
  readonly preens: boolean;
  /** The paths that -y does not keep, or moves to lost+found. */
  readonly loses?: RegExp;
  /** How many names -y puts in lost+found. */
  readonly found?: number;
}

function indirectPointer(vandal: Vandal, slot: number, address: number): Vandal {
  const { fs } = vandal;
  const offset = vandal.inode('/big').pointers[DIRECT_POINTERS] * fs.fragmentBytes;
  return vandal.edit(offset, fs.blockBytes, (bytes) =>
    writePointer(fs, bytes, slot * fs.pointerBytes, address),
  );
}

const DAMAGE: Record<string, Damage> = {
  'a lost inode': {
    does: (v) => v.editGroup(0, (group) => group.markInode(v.fs.inodesPerGroup - 1, true, true)),
    finding: 'bitmaps',
    preens: true,
  },
  'a fragment in use and marked free': {
    does: (v) => {
      const [address] = v.inode('/big').pointers;
      const { fragmentsPerGroup } = v.fs;
      v.editGroup(Math.floor(address / fragmentsPerGroup), ({ freeMap }) =>
        setBit(freeMap, address % fragmentsPerGroup, true),
      );
    },
    finding: 'used-marked-free',
    preens: true,
  },
  'a rotor outside its group': {
    does: (v) => v.editGroup(0, (group) => group.set(GroupField.blockRotor, -5)),
    finding: 'group-counts',
    preens: true,
  },
  'a cylinder group of zeros': {
    does: (v) =>
      v.store.write(groupMapAddress(v.fs, 0) * v.fs.fragmentBytes, new Uint8Array(v.fs.groupBytes)),
    finding: 'bad-group',
    preens: false,
  },
  'a file with no name': {
    does: (v) => v.unname('/', 'big'),
    finding: 'unreferenced',
    preens: true,
    loses: /big/,
    found: 1,
  },
  'a subtree with no name': {
    does: (v) => v.unname('/a', 'b'),
    finding: 'orphan',
    preens: true,
    loses: /^\/a\/b/,
    found: 1,
  },
  'a directory that was being removed': {
    does: (v) => v.unname('/', 'empty').addLinks('/empty', -2),
    finding: 'unreferenced',
    preens: true,
    loses: /empty/,
  },
  'a file that ends in a hole': {
    does: (v) => indirectPointer(v, 3, 0),
    finding: 'size-past-last-block',
    preens: true,
  },
  'a file whose indirect block is empty': {
    does: (v) => [0, 1, 2, 3].forEach((slot) => indirectPointer(v, slot, 0)),
    finding: 'size-past-last-block',
    preens: true,
  },
  'a pointer past the end of a file': {
    does: (v) => indirectPointer(v, 100, 77),
    finding: 'partially-truncated',
    preens: false,
  },
  'an indirect block that points at itself': {
    does: (v) => indirectPointer(v, 0, v.inode('/big').pointers[DIRECT_POINTERS]),
    finding: 'duplicate-block',
    preens: false,
  },
  'a pointer into the inodes': {
    does: (v) => v.editInode('/a/one', (inode) => (inode.pointers[0] = v.fs.inodesAddress)),
    finding: 'bad-block',
    preens: false,
  },
  'a symbolic link of many blocks': {
    does: (v) => v.editInode('/big', (inode) => (inode.mode = 0o120777)),
    finding: 'overlong-link',
    preens: false,
  },
  'a size of 2^62': {
    does: (v) => v.editInode('/a', (inode) => (inode.size = 2 ** 62)),
    finding: 'misshapen-inode',
    preens: false,
  },
  'an inode of rubbish': {
    does: (v) =>
      v.edit(inodeOffset(v.fs, v.inode('/a').number), v.fs.inodeBytes, (bytes) => bytes.fill(0x95)),
    finding: 'unknown-type',
    preens: false,
    loses: /^\/a/,
    found: 2,
  },
  'a directory whose type is damaged': {
    does: (v) => v.editInode('/a', (inode) => (inode.mode ^= 0o010000)),
    finding: 'misshapen-inode',
    preens: false,
  },
  'a root whose block is out of range': {
    does: (v) => v.editInode('/', (inode) => (inode.pointers[0] = 2 ** 30)),
    finding: 'bad-block',
    preens: false,
    loses: /./,
    found: 6,
  },
  'a directory with no first block': {
    does: (v) => v.editInode('/a/b/c', (inode) => (inode.pointers[0] = 0)),
    finding: 'bodiless-directory',
    preens: false,
    loses: /deep/,
    found: 1,
  },
  'a directory record of length zero': {
    does: (v) => v.editFirstChunk('/a', (chunk) => write16(chunk, 4, 0, true)),
    finding: 'corrupt-directory',
    preens: false,
  },
  'a first chunk that is full and has no dots': {
    does: (v) =>
      v.addLinks('/fifo', 42).editFirstChunk('/empty', (chunk) => {
        const inode = v.inode('/fifo').number;
        clearChunk(v.fs, chunk, 0);
        for (let name = 0; name < 42; name++)
          insertEntry(v.fs, chunk, 0, { name: `${name}`, inode, kind: 1 });
      }),
    finding: 'bad-dot',
    preens: false,
  },
  'a directory that names its own ancestor': {
    does: (v) => v.name('/a/b/c', 'up', '/a').addLinks('/a', 1),
    finding: 'extra-directory-name',
    preens: true,
  },
  'a directory that names the root': {
    does: (v) => v.name('/a', 'root', '/').addLinks('/', 1),
    finding: 'name-of-root',
    preens: true,
  },
  'a move that stopped after the new name': {
    does: (v) => v.name('/empty', 'b', '/a/b').addLinks('/a/b', 1).addLinks('/empty', 1),
    finding: 'extra-directory-name',
    preens: true,
  },
  'a `..` that names a file': {
    does: (v) => v.name('/a/b', '..', '/big'),
    finding: 'wrong-parent',
    preens: false,
  },
  'a root that is a file': {
    does: (v) => v.editInode('/', (inode) => (inode.mode = 0o100644)),
    finding: 'bad-root',
    preens: false,
    loses: /./,
    found: 6,
  },
  'a zeroed root': {
    does: (v) => v.editInode('/', (inode) => Object.assign(inode, emptyInode())),
    finding: 'no-root',
    preens: false,
    loses: /./,
    found: 6,
  },
  'a lost+found that is a file': {
    does: (v) => v.name('/', 'lost+found', '/a/one').unname('/a', 'one').unname('/', 'big'),
    finding: 'unreferenced',
    preens: true,
    loses: /big|one/,
    found: 2,
  },
};

function lostAndFound(store: DiskStore): string[] {
  return pathsOn(store).filter((path) => /^\/lost\+found\/[^/]+$/.test(path));
}

describe.each(GEOMETRIES)('a volume made with %s', (flags) => {
  // Each kind meets every third geometry, so that all are tried on several and the suite stays quick.
  const share = Object.entries(DAMAGE).filter(
    (_, index) => (index + GEOMETRIES.indexOf(flags)) % 3 === 0,
  );

  test('is clean to begin with', () => {
    expect(expectClean(sample(flags)).files).toBe(42);
  });

  test.each(share)('is mended of %s', (name, { does, finding, preens, loses, found = 0 }) => {
    const vandal = new Vandal(sample(flags));
    does(vandal);
    const store = vandal.dirty();
    expect(checkVolume(store).findings.map(({ kind }) => kind)).toContain(finding);

    const preened = store.fork();
    const needsLostFound =
      name.includes('lost+found') && !hasFlag(vandal.fs, VolumeFlag.softUpdates);
    const status = preens && !needsLostFound ? 0 : 8;
    expect(repairVolume(preened, { preen: true }).status).toBe(status);
    expect(checkVolume(preened)).toMatchObject({
      clean: status === 0,
      markedClean: status === 0,
    });

    expect(repairVolume(store, { answer: 'yes' }).status).toBe(0);
    expectClean(store);
    const kept = pathsOn(sample(flags)).filter((path) => !loses?.test(path));
    expect(pathsOn(store)).toEqual(expect.arrayContaining(kept));
    expect(lostAndFound(store)).toHaveLength(found);
    if (kept.includes('/link'))
      expect(contentsOf(store, '/link')).toEqual(contentsOf(sample(flags), '/link'));
  });
});
