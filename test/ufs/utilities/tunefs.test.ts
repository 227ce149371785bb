import { backupSuperblockAddress } from '../../../ufs/geometry';
import { insertEntry } from '../../../ufs/directory';
import { FileFlag, FileType } from '../../../ufs/inode';
import { type Medium, readBytes } from '../../../ufs/medium';
import { findSuperblock } from '../../../ufs/probe';
import { VolumeReader } from '../../../ufs/reader';
import { decodeSuperblock, superblockHashHolds, VolumeFlag } from '../../../ufs/superblock';
import { parseTunefsFlags, tunefs } from '../../../ufs/utilities/tunefs';
import { imageFileOf, referenceFsck, testWith } from '../../support/outside';
import { readOnly, words } from '../../support/volumes';
import {
  changeInode,
  changeSuperblock,
  failureOf,
  FORMATS,
  newVolume,
  Transcript,
} from '../volumes';

function run(volume: Medium, flags: string): Transcript {
  const out = new Transcript();
  tunefs(volume, 'disk', parseTunefsFlags(words(flags)).options, out);
  return out;
}

test.each([...FORMATS, '--check-hashes all'])('the settings of %s change and last', (format) => {
  const volume = newVolume(format);
  expect(run(volume, '-n enable -m 3 -L data').warned).toEqual([
    'tunefs: soft updates set',
    'tunefs: minimum percentage of free space changes from 8% to 3%',
    'tunefs: should optimize for space with minfree < 8%',
  ]);
  const fs = findSuperblock(volume);
  expect(fs).toMatchObject({ minFreePercent: 3, label: 'data', clean: true });
  expect([fs.flags & VolumeFlag.softUpdates, superblockHashHolds(fs)]).toEqual([2, true]);
});

test.each([
  ['-n disable', 'soft updates remains unchanged as disabled'],
  ['-m 8', 'minimum percentage of free space remains unchanged as 8%'],
  ['-k 999999', 'space to hold for metadata blocks changes from 16 to 256'],
  ['-s 5', 'expected number of files per directory changes from 64 to 5'],
  ['-a enable -N enable', 'NFSv4 ACLs and POSIX.1e ACLs are mutually exclusive'],
  ['-o space', 'should optimize for time with minfree >= 8%'],
])('%s is answered as FreeBSD answers it', (flags, answer) => {
  expect(run(newVolume(), flags).warned.at(-1)).toBe(`tunefs: ${answer}`);
});

test('-p shows the settings and writes nothing, whatever else is asked', () => {
  const { printed } = run(readOnly(newVolume('-U -L usr')), '-p -m 1');
  expect(printed).toContain('tunefs: soft updates: (-n)                                 enabled');
  expect(printed).toContain('tunefs: minimum percentage of free space: (-m)             8%');
  expect(printed).toContain('tunefs: volume label: (-L)                                 usr');
});

test('soft updates cannot be enabled on a volume that is not clean', () => {
  const volume = changeSuperblock(newVolume(), { clean: false });
  expect(run(volume, '-n enable').warned[0]).toMatch('cannot be enabled until fsck is run');
  expect(findSuperblock(volume).flags & VolumeFlag.softUpdates).toBe(0);
});

test('only -A changes the backups', () => {
  const volume = newVolume();
  const fs = findSuperblock(volume);
  const offset = backupSuperblockAddress(fs, fs.groupCount - 1) * fs.fragmentBytes;
  const backupLabel = () => decodeSuperblock(readBytes(volume, offset, 8192), offset)?.label;
  run(volume, '-L one');
  expect(backupLabel()).toBe('');
  run(volume, '-A -L two');
  expect(backupLabel()).toBe('two');
});

test('-j disable keeps soft updates, and lets the journal be removed', () => {
  const volume = newVolume('-U --check-hashes all');
  const reader = new VolumeReader(volume);
  const root = reader.contents(reader.inode(2));
  insertEntry(reader.fs, root, 0, { name: '.sujournal', inode: 4, kind: 8 });
  volume.write(reader.inode(2).pointers[0] * reader.fs.fragmentBytes, root);
  changeInode(volume, 4, { mode: FileType.regular, links: 1, flags: FileFlag.SF_IMMUTABLE });
  changeSuperblock(volume, { flags: reader.fs.flags | VolumeFlag.journaled });

  expect(run(volume, '-j disable').warned).toEqual([
    'tunefs: soft updates journaling cleared but soft updates still set.',
    'tunefs: remove .sujournal to reclaim space',
  ]);
  expect(findSuperblock(volume).flags).toBe(reader.fs.flags);
  expect(new VolumeReader(volume).inode(4)).toMatchObject({ flags: 0, links: 1 });
});

test.each([
  [{ flags: VolumeFlag.gjournal }, 'gjournal'],
  [{ flags: 0x8000 }, 'fs_flags 0x8000'],
  [{ checkHashes: 0x12 }, 'check-hashes on directories'],
])('an unknown feature is refused by name, but can be looked at: %j', (changes, name) => {
  const volume = readOnly(changeSuperblock(newVolume(), changes));
  const message = `disk: cannot write to a volume with ${name}`;
  expect(failureOf(() => run(volume, '-m 5'))).toEqual({ status: 11, message });
  expect(run(volume, '-p').printed).toHaveLength(14);
});

test('a superblock that fails its check-hash is not given a good one', () => {
  const volume = newVolume('--check-hashes all');
  volume.write(65536 + 60, Uint8Array.of(9));
  expect(() => run(readOnly(volume), '-L x')).toThrow('superblock check-hash failed');
});

test.each([
  ['', 2],
  ['-x', 2],
  ['-m', 2],
  ['-m 100', 10],
  ['-n yes', 10],
  ['-L a/b', 10],
  ['-j enable', 11],
])("'%s' fails with status %d", (flags, status) => {
  expect(failureOf(() => run(readOnly(newVolume()), flags)).status).toBe(status);
});

testWith('referenceFsck', "a tuned volume is clean to FreeBSD's fsck_ffs", () => {
  const volume = newVolume();
  run(volume, '-A -n enable -m 1 -o space -L data -t enable');
  expect(referenceFsck(imageFileOf(volume)).complaints).toEqual([]);
});
