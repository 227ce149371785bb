/** The damaged volumes of the reference material, judged against what FreeBSD said of each. */
import { readFileSync } from 'node:fs';
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { describeWith, has, sharedImage, sharedPath } from '../../support/outside';
import { repairVolume } from '../../support/repair-volume';
import { readOnly } from '../../support/volumes';
import { expectClean, pathsOn } from './volumes';

interface Run {
  exit: number;
  output: string[];
}

interface DamageCase {
  name: string;
  patches: [number, string][];
  reference: Record<'-fn' | '-p' | '-fy', Run> & { afterRepair: string };
}

const device = 'disk.img';

/** Lines that tell of FreeBSD's own workings, and not of the volume. */
const NOT_DAMAGE = /^$|^INTERNAL ERROR|^YOU WILL NEED TO RERUN/;

function casesOn(image: string): DamageCase[] {
  if (!has('shared')) return [];
  return JSON.parse(readFileSync(sharedPath('damage', `${image}.json`), 'utf8'));
}

describeWith('shared', 'volumes that other software wrote', () => {
  test.each([
    ['freebsd-little-endian', '16 files, 441 used, 430 free'],
    ['freebsd-big-endian', '16 files'],
    ['makefs-ufs2', '85 files, 765 used, 7370 free'],
    ['makefs-ufs1-big-endian', '85 files'],
    ['newfs-empty', '2 files'],
  ])('%s is clean', (name, summary) => {
    const report = repairVolume(readOnly(sharedImage(name)));
    expect(report.findings).toEqual([]);
    expect(report.lines.at(-1)).toContain(summary);
  });
});

for (const image of ['ufs2-softdep', 'ufs1-plain']) {
  describeWith('shared', `damage to ${image}`, () => {
    for (const { name, patches, reference } of casesOn(image)) {
      const damaged = (): DiskStore => {
        const store = sharedImage(image, 'damage');
        for (const [offset, hex] of patches) store.write(offset, Buffer.from(hex, 'hex'));
        return store;
      };

      test(`${name}: -fn says all that FreeBSD says, and writes nothing`, () => {
        const { lines, status } = repairVolume(readOnly(damaged()), { device, answer: 'no' });
        const theirs = reference['-fn'].output.filter((line) => !NOT_DAMAGE.test(line));
        const missing = theirs.filter((line) => !lines.includes(line));
        expect(missing).toEqual([]);
        expect(status).toBe(reference['-fn'].exit);
        expect(checkVolume(damaged()).clean).toBe(false);
      });

      test(`${name}: -p stops where FreeBSD stops, and otherwise leaves it clean`, () => {
        const store = damaged();
        const { status } = repairVolume(store, { device, preen: true });
        expect(status).toBe(reference['-p'].exit === 8 ? 8 : 0);
        if (status === 0) expectClean(store);
      });

      test(`${name}: one -fy leaves it clean, with as many files as FreeBSD kept`, () => {
        const store = damaged();
        expect(repairVolume(store, { device, answer: 'yes' }).status).toBe(0);
        // FreeBSD's count includes a lost+found, which is not made if every name can be kept.
        const keptAll = pathsOn(store).join() === pathsOn(sharedImage(image, 'damage')).join();
        const madeOne = reference['-fy'].output.includes('NO lost+found DIRECTORY');
        const theirs = parseInt(reference.afterRepair) - Number(keptAll && madeOne);
        expect(expectClean(store).files).toBeGreaterThanOrEqual(theirs);
      });
    }
  });
}
