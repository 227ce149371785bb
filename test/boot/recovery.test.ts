/** The main job from end to end, on a volume that FreeBSD wrote, judged by outside readers. */
import { createHash } from 'node:crypto';
import { boot, checkImage, churn, type FileSystem, type System } from 'bgfsck';
import { MAX_HASHED_BYTES } from '../support/linux';
import {
  describeWith,
  imageFileOf,
  referenceFsck,
  sharedListing,
  sharedPath,
  sleuthKitContents,
  sleuthKitNames,
  testWith,
} from '../support/outside';

const USR = '/dev/ada0p4';
const FSTAB = `/dev/ada0p2 / ufs rw 1 1\n${USR} /usr ufs rw 2 2`;

function bootWithUsr(image: string): System {
  const disks = { [USR]: sharedPath('images', `${image}.img.gz`) };
  return boot({ fstab: FSTAB, disks, rc: { background_fsck_delay: 1 } });
}

function hashOf(fs: FileSystem, path: string): string {
  const status = fs.lstatSync(path);
  const hash = createHash('sha256');
  if (status.isSymbolicLink()) return hash.update(fs.readlinkSync(path)).digest('hex');
  if (!status.isFile() || status.size > MAX_HASHED_BYTES) return '-';
  return hash.update(fs.readFileSync(path)).digest('hex');
}

describeWith('shared', 'a volume that FreeBSD wrote', () => {
  const IMAGE = 'freebsd-little-endian';

  test('reads as Linux reads it', () => {
    const { fs } = bootWithUsr(IMAGE);
    const listing = sharedListing(IMAGE);
    const paths = fs.readdirSync('/usr', { recursive: true }).map((name) => `/${name}`);
    expect(paths.sort()).toEqual(listing.map(({ path }) => path));
    for (const { path, inode, links, uid, gid, size, mtime, sha256 } of listing) {
      const ours = fs.lstatSync(`/usr${path}`);
      const seconds = Math.floor(ours.mtimeMs / 1000);
      expect([path, ours.ino, ours.nlink, ours.uid, ours.gid, ours.size, seconds].join()).toBe(
        [path, inode, links, uid, gid, size, mtime].join(),
      );
      expect(hashOf(fs, `/usr${path}`)).toBe(sha256);
    }
  });

  describe('after work, a crash and a boot', () => {
    const NEW_TEXT = 'written after the crash\n'.repeat(2000);
    let system: System;
    let writesDuringCheck = 0;

    beforeAll(() => {
      system = bootWithUsr(IMAGE);
      system.shell.run('rm /usr/file3 /usr/sparse /usr/sparse2 /usr/sparse3; sync');
      system.fs.writeFileSync('/usr/before', 'flushed before the crash', { flush: true });
      system.crashAt('write:120', () => system.run(churn('/usr/w', { operations: Infinity })));
      system.boot().fs.writeFileSync('/usr/after', NEW_TEXT);
      let isChecking = false;
      system.trace.subscribe(({ type, device }) => {
        if (device === USR && type.startsWith('fsck_ffs.')) isChecking = type === 'fsck_ffs.pass';
        if (isChecking && type === 'pwrite') writesDuringCheck++;
      });
      const until = () => !system.checking;
      system.run(churn('/usr/w', { operations: Infinity, seed: 2, until }));
      system.halt();
    });

    test('its check is deferred, runs while a workload writes, and reclaims what was lost', () => {
      expect(system.console).toContain(`${USR}: DEFER FOR BACKGROUND CHECKING`);
      expect(system.console).toMatch(/Reclaimed: \d+ directories, \d+ files, [1-9]\d* fragments/);
      expect(writesDuringCheck).toBeGreaterThan(0);
      expect(checkImage(system.disks[USR])).toMatchObject({ findings: [], markedClean: true });
    });

    testWith('sleuthkit', 'The Sleuth Kit reads the new files', () => {
      const image = imageFileOf(system.disks[USR]);
      const names = sleuthKitNames(image);
      const textOf = (path: string) => sleuthKitContents(image, names.get(path) ?? 0).toString();
      expect([textOf('/before'), textOf('/after')]).toEqual(['flushed before the crash', NEW_TEXT]);
    });

    testWith('referenceFsck', "FreeBSD's fsck_ffs finds nothing", () => {
      expect(referenceFsck(imageFileOf(system.disks[USR])).complaints).toEqual([]);
    });
  });
});
