/** Volumes of other systems: each is mended by its own rules, or refused by name and left alone. */
import { readdirSync } from 'node:fs';
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { write32, write64 } from '../../../ufs/bytes';
import { backupOffset } from '../../../ufs/placement';
import { findSuperblock } from '../../../ufs/probe';
import { VolumeReader } from '../../../ufs/reader';
import { readExtra } from '../../../ufs/superblock-extras';
import { parseTunefsFlags, tunefs } from '../../../ufs/utilities/tunefs';
import { TestMachine } from '../../support/kernel';
import { describeWith, has, sharedImage, sharedPath } from '../../support/outside';
import { repairVolume } from '../../support/repair-volume';
import { readOnly } from '../../support/volumes';
import { dumpLines, Transcript } from '../../ufs/volumes';
import { expectClean, pathsOn, sample, Vandal } from './volumes';

const UFS1 = '-O1 -b 4096 -f 1024';

/** Changes the primary and every backup, as that system's newfs would have written them. */
function asWrittenBy(flags: string | undefined, change: (bytes: Uint8Array) => unknown): DiskStore {
  const vandal = new Vandal(sample(flags));
  const { fs } = vandal;
  for (let group = -1; group < fs.groupCount; group++) {
    vandal.edit(group < 0 ? fs.offset : backupOffset(fs, group), fs.superblockBytes, change);
  }
  return vandal.store;
}

function withNetBsdLog(bytes: Uint8Array, inode: number, flags = 0): void {
  bytes.set([1, 2], 864);
  write64(bytes, 896, inode, true);
  write32(bytes, 1312, flags, true);
}

function expectLeftAlone(store: DiskStore, name: RegExp): void {
  for (const options of [{ answer: 'yes' }, { preen: true, force: true }] as const) {
    expect(repairVolume(readOnly(store), options)).toMatchObject({
      status: 8,
      refusal: expect.stringMatching(name),
    });
  }
  const { options } = parseTunefsFlags(['-m', '1']);
  expect(() => tunefs(readOnly(store), 'disk', options, new Transcript())).toThrow(name);
  const write = jest.spyOn(store, 'write');
  expect(() => new TestMachine({ store })).toThrow(name);
  expect(write).not.toHaveBeenCalled();
}

describe('a volume that can be checked and not written', () => {
  test.each<[RegExp, string | undefined, (bytes: Uint8Array) => unknown]>([
    [/NetBSD log that has not been replayed/, UFS1, (bytes) => withNetBsdLog(bytes, 0, 0x100)],
    [
      /NetBSD's in-file-system quotas/,
      UFS1,
      (bytes) => [write32(bytes, 904, 0xb746915e, true), write32(bytes, 1312, 0x200, true)],
    ],
    [
      /NetBSD's UFS2ea/,
      '-b 4096 -f 512 --check-hashes none',
      (bytes) => write32(bytes, 1372, 0x19012038, true),
    ],
    [/OpenBSD/, UFS1, (bytes) => write32(bytes, 1312, 1_700_000_000, true)],
    [/DragonFly/, UFS1, (bytes) => [(bytes[211] = 0), bytes.fill(0xff, 860, 1116)]],
  ])('is refused by the name %s', (name, flags, change) => {
    const store = asWrittenBy(flags, change);
    expect(checkVolume(store)).toMatchObject({ findings: [], files: 42 });
    expect(repairVolume(readOnly(store), { answer: 'no' })).toMatchObject({
      status: 0,
      findings: [],
    });
    expectLeftAlone(store, name);
  });
});

test("NetBSD's count of 4K sectors to a fragment is kept", () => {
  const store = asWrittenBy('-U', (bytes) => write32(bytes, 100, 0, true));
  const { findings } = repairVolume(new Vandal(store).addLinks('/big', 1).dirty(), {
    answer: 'yes',
  });
  expect(findings.map(({ kind }) => kind)).toEqual(['link-count-high']);
  expect(readExtra(findSuperblock(store), 'fsbtodb')).toBe(0n);
});

test("NetBSD's log outlasts a preen, and tunefs keeps off its fields", () => {
  const log = new Vandal(sample(UFS1)).inode('/big').number;
  const store = new Vandal(asWrittenBy(UFS1, (bytes) => withNetBsdLog(bytes, log)))
    .unname('/', 'big')
    .dirty();
  expect(repairVolume(store, { preen: true })).toMatchObject({
    status: 0,
    findings: [],
    summary: { files: 42 },
  });
  const { options } = parseTunefsFlags(['-N', 'enable']);
  expect(() => tunefs(readOnly(store), 'disk', options, new Transcript())).toThrow(/its log/);
});

describe('the brake', () => {
  const scrambled = (paths: string[]): DiskStore => {
    const vandal = new Vandal(sample());
    for (const path of paths) vandal.editFirstChunk(path, (chunk) => chunk.fill(0xee));
    return vandal.store;
  };
  const DIRECTORIES = ['/', '/a', '/a/b', '/a/b/c', '/many', '/empty'];

  test('stops -y and -p if nearly every directory looks wrong, and names the flag that goes on', () => {
    const store = scrambled(DIRECTORIES);
    for (const options of [{ answer: 'yes' }, { preen: true, force: true }] as const) {
      expect(repairVolume(readOnly(store), options).refusal).toMatch(
        /^6 of 6 directories look wrong.*--insist/,
      );
    }
    expect(repairVolume(store, { answer: 'yes', insist: true }).status).toBe(0);
    expectClean(store);
  });

  test('stops -y if nearly every inode looks wrong', () => {
    const vandal = new Vandal(sample());
    for (const path of pathsOn(vandal.store))
      vandal.editInode(path, (inode) => (inode.pointers[14] = 7));
    expect(repairVolume(readOnly(vandal.store), { answer: 'yes' }).refusal).toMatch(
      /^4\d of 42 inodes look wrong/,
    );
  });

  test('lets -y mend half the directories, or all that a crash can have left unwritten', () => {
    expect(repairVolume(scrambled(DIRECTORIES.slice(0, 3)), { answer: 'yes' }).status).toBe(0);
    expect(
      repairVolume(new Vandal(scrambled(DIRECTORIES.slice(1))).dirty(), { answer: 'yes' }).status,
    ).toBe(0);
  });
});

describeWith('shared', 'the reference volume', () => {
  const image = (name: string): DiskStore => sharedImage(name, 'other-systems');

  test.each([
    ['grown-ufs1', 5],
    ['links-32769', 3],
    ['ufs1-2040', 2],
    ['netbsd-ffs1', 86],
    ['netbsd-wapbl-clean', 87],
  ])('%s is clean', (name, files) => {
    expect(repairVolume(readOnly(image(name)), { answer: 'yes' })).toMatchObject({
      findings: [],
      summary: { files },
    });
  });

  test('apple-ufs can still be shown by dumpfs', () => {
    expect(dumpLines(image('apple-ufs'))).toContain('cg 0:');
  });

  test('ufs1-2040 has a file of that year', () => {
    const { mtime } = new VolumeReader(image('ufs1-2040')).lookup('/f')!;
    expect(new Date(1000 * mtime.seconds).getUTCFullYear()).toBe(2040);
  });

  test.each([
    ['netbsd-wapbl-crashed', /NetBSD log/],
    ['apple-ufs', /Apple's UFS/],
    ['solaris-like-x86', /Solaris's UFS/],
  ])('%s is refused by name', (name, reason) => expectLeftAlone(image(name), reason));

  test.each(['apple-ufs', 'solaris-like-x86'])('%s is not rebuilt from a backup either', (name) => {
    const store = image(name);
    store.write(8192, new Uint8Array(2048));
    expect(repairVolume(readOnly(store), { answer: 'yes' }).refusal).toMatch(/Apple's|Solaris's/);
  });

  test('apple-ufs meets the brake once nothing marks it as foreign', () => {
    const store = image('apple-ufs');
    store.write(7168, new Uint8Array(1024));
    store.write(8192 + 211, Uint8Array.of(0x80));
    store.write(8192 + 1312, new Uint8Array(4));
    expect(repairVolume(readOnly(store), { answer: 'yes' }).refusal).toMatch(/more likely misread/);
  });
});

describeWith('shared', "a volume that FreeBSD's kernel wrote", () => {
  const files = has('shared') ? readdirSync(sharedPath('freebsd-kernel')) : [];
  const names = files.filter((file) => file.endsWith('.img.gz')).map((file) => file.slice(0, -7));

  test.each(names)('%s is clean after -p, and after -fy', (name) => {
    for (const options of [{ preen: true }, { answer: 'yes' }] as const) {
      const store = sharedImage(name, 'freebsd-kernel');
      expect(repairVolume(store, options).status).toBe(0);
      expectClean(store);
    }
  });

  test('suj-rename-dir keeps under -p every file that -y keeps', () => {
    const [preened, repaired] = [{ preen: true }, { answer: 'yes' } as const].map((options) => {
      const store = sharedImage('suj-rename-dir', 'freebsd-kernel');
      repairVolume(store, options);
      return pathsOn(store);
    });
    expect(preened).toEqual(repaired);
  });
});
