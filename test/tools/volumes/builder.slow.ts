/** The builder's layout against the kernel's, which is FFS's. */
import { boot, checkImage, type DiskStore } from 'bgfsck';
import { createMachine } from '../../../tools/paper/machine';
import { traditionalCheck } from '../../../tools/paper/checks';
import { buildVolume, emptyVolume, VOLUMES } from '../../../tools/paper/volumes';
import { groupOfInode } from '../../../ufs/geometry';
import { isDirectory } from '../../../ufs/inode';
import { VolumeReader } from '../../../ufs/reader';

const SPEC = { ...VOLUMES.small, sizeBytes: 128 * 2 ** 20, files: 12_000 };
const DEVICE = '/dev/ada0p2';

/** The same files, as restore(8) would make them. */
function throughKernel(model: DiskStore): DiskStore {
  const system = boot({
    fstab: `${DEVICE} / ufs rw,async 1 1`,
    disks: { [DEVICE]: `${emptyVolume(SPEC)} -U -n` },
  });
  const all = [...new VolumeReader(model).walk()].filter(({ path }) => path !== '');
  for (const { path, inode } of all) if (isDirectory(inode)) system.fs.mkdirSync(`/${path}`);
  for (const { path, inode } of all) {
    if (!isDirectory(inode)) system.fs.writeFileSync(`/${path}`, new Uint8Array(inode.size));
  }
  system.halt();
  return system.forkDisks()[DEVICE];
}

function describeLayout(disk: DiskStore) {
  const reader = new VolumeReader(disk);
  const groups = new Map<string, number>([['', 0]]);
  let nearParent = 0;
  for (const { path, inode } of reader.walk()) {
    groups.set(path, groupOfInode(reader.fs, inode.number));
    if (groups.get(path) === groups.get(path.replace(/\/?[^/]*$/, ''))) nearParent++;
  }
  const crashed = createMachine(disk, { seed: 1 }).boot();
  crashed.crash();
  const { clean, files, usedFragments } = checkImage(disk);
  expect(clean).toBe(true);
  return {
    files,
    usedFragments,
    nearParent,
    wholeFreeBlocks: reader.fs.totals.freeBlocks,
    checkSeconds: traditionalCheck(crashed).elapsedSeconds,
  };
}

test('a built volume is laid out, and so is checked, much as one that the kernel has filled', () => {
  const disk = buildVolume(SPEC);
  const [built, filled] = [disk, throughKernel(disk)].map(describeLayout);
  const apart = (Object.keys(built) as (keyof typeof built)[]).filter(
    (figure) => Math.abs(built[figure] / filled[figure] - 1) > 0.1,
  );
  expect(apart.map((figure) => [figure, built[figure], filled[figure]])).toEqual([]);
}, 120_000);
