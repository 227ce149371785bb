/** Volumes that are shifted, cut short, or formatted over another. -fy mends the right one or none. */
import { DiskStore } from '../../../actors/disk-driver/store';
import { Random } from '../../../messages/bus/random';
import { VolumeBuilder } from '../../../tools/volumes/builder';
import { readBytes } from '../../../ufs/medium';
import { parseNewfsFlags } from '../../../ufs/newfs';
import { backupOffset } from '../../../ufs/placement';
import { findSuperblock } from '../../../ufs/probe';
import { superblockForReading } from '../../../ufs/superblock-search';
import { parseTunefsFlags, tunefs } from '../../../ufs/utilities/tunefs';
import { repairVolume } from '../../support/repair-volume';
import { MEBIBYTE, readOnly, words } from '../../support/volumes';
import { Transcript } from '../../ufs/volumes';
import { contentsOf, expectClean, pathsOn } from './volumes';

const [FIRST, LAST] = (process.env.BGFSCK_FUZZ_SEEDS ?? '1-90').split('-').map(Number);
const FORMATS = ['-O1', '-O2'].flatMap((version) =>
  ['-b 4096 -f 512', '-b 8192 -f 1024', '-b 16384 -f 2048', '-b 32768 -f 4096'].map(
    (sizes) => `${version} ${sizes}`,
  ),
);
const SIZE_BYTES = 4 * MEBIBYTE;
const NOW = 1_700_000_000;

/** Formats the disk, and gives it a directory for each group with a file that holds `seed`. */
function format(store: DiskStore, flags: string, seed: number, timeSeconds = NOW): DiskStore {
  const builder = new VolumeBuilder(store, {
    ...parseNewfsFlags(words(flags)).options,
    seed,
    timeSeconds,
  });
  for (const name of 'abcd')
    builder.file(builder.directory(builder.root, `${name}${seed}`), 'file', Uint8Array.of(seed));
  builder.finish();
  return store;
}

const fresh = (flags: string): DiskStore => format(new DiskStore(SIZE_BYTES), flags, 2);

function wipe(store: DiskStore, offset: number, length: number): DiskStore {
  store.write(offset, new Uint8Array(length));
  return store;
}

const withoutPrimary = (store: DiskStore): DiskStore =>
  wipe(store, findSuperblock(store).offset, 8192);

/** A disk of the same size, with the volume starting at `start`. */
function shifted(store: DiskStore, start: number): DiskStore {
  const disk = new DiskStore(store.sizeBytes + Math.max(start, 0));
  const skipped = Math.max(-start, 0);
  disk.write(Math.max(start, 0), readBytes(store, skipped, store.sizeBytes - skipped));
  return disk;
}

function refusalOf(store: DiskStore, options = {}): string | undefined {
  return repairVolume(readOnly(store), { answer: 'yes', force: true, ...options }).refusal;
}

function mishap(random: Random): DiskStore {
  const store = new DiskStore(SIZE_BYTES);
  const isReformatted = random.below(4) > 0;
  // The earlier volume's clock may have been the same, or wrong.
  if (isReformatted)
    format(store, random.pick(FORMATS), 1, NOW + random.pick([-1e6, -1e6, 0, 1e6]));
  format(store, `${random.pick(FORMATS)} ${random.pick(['', '', '-s 6000'])}`, 2);
  const fs = findSuperblock(store);
  random.pick([
    () => withoutPrimary(store),
    () => withoutPrimary(store),
    () => wipe(store, 0, fs.offset + 8192),
    () => wipe(store, 0, backupOffset(fs, 0) + 8192),
    () => wipe(store, 0, backupOffset(fs, 0) + fs.blockBytes + 4096),
    () => undefined,
  ])();
  const distance = backupOffset(fs, 0) - fs.offset;
  const groupBytes = fs.fragmentsPerGroup * fs.fragmentBytes;
  const start = random.pick([
    distance,
    -distance,
    groupBytes,
    -groupBytes,
    63 * 512,
    MEBIBYTE,
    512 * random.below(200),
  ]);
  if (random.below(isReformatted ? 5 : 2) === 0) return shifted(store, start);
  return random.below(8) === 0 ? new DiskStore(512 * random.below(SIZE_BYTES / 512), store) : store;
}

test('-fy mends the latest volume, or writes nothing', () => {
  const outcomes = { mended: 0, refused: 0 };
  for (let seed = FIRST; seed <= LAST; seed++) {
    const store = mishap(new Random(seed));
    const write = jest.spyOn(store, 'write');
    const { status, refusal } = repairVolume(store, { answer: 'yes', force: true });
    outcomes[refusal === undefined ? 'mended' : 'refused']++;
    if (refusal !== undefined) {
      expect({ seed, status, writes: write.mock.calls.length }).toEqual({
        seed,
        status: 8,
        writes: 0,
      });
      continue;
    }
    const paths = [...'abcd'].flatMap((name) => [`/${name}2`, `/${name}2/file`]);
    expect({ seed, status, paths: pathsOn(store) }).toEqual({ seed, status: 0, paths });
    expect(contentsOf(store, '/d2/file')).toEqual(Uint8Array.of(2));
    expectClean(store);
  }
  // Refusing everything would pass the rest.
  expect(Math.min(outcomes.mended, outcomes.refused)).toBeGreaterThan((LAST - FIRST) / 4);
});

test.each([
  [32768, /starts at sector 64, not 0/],
  [63 * 512, /starts at sector 63, not 0/],
  [-32768, /the first 32768 bytes of this UFS volume are missing/],
])('a volume that starts at byte %i is refused, with its place', (start, reason) => {
  const store = shifted(fresh('-O2'), start);
  expect(refusalOf(store)).toMatch(reason);
  expect(() => superblockForReading(store)).toThrow(reason);
});

test('neither -b nor tunefs goes by a backup that a shift has put in the place of another', () => {
  expect(refusalOf(shifted(fresh('-O2'), 32768), { superblockSector: 192 })).toMatch(
    /not where the superblock says/,
  );
  const { options } = parseTunefsFlags(['-m', '1']);
  expect(() =>
    tunefs(readOnly(shifted(fresh('-O2'), -32768)), 'disk', options, new Transcript()),
  ).toThrow(/not where the superblock says/);
});

test('the recovery record decides between two volumes, and without it both are named', () => {
  const store = format(
    format(new DiskStore(SIZE_BYTES), '-O2 -b 16384 -f 2048 -s 7000', 1),
    '-O2',
    2,
  );
  const headless = withoutPrimary(store).fork();
  wipe(headless, 0, 98304 + 8192);
  expect(refusalOf(headless)).toMatch(
    /cannot be told apart: UFS2 of .* \(-b \d+\); UFS2 of .* \(-b \d+\)/,
  );
  wipe(store, 98304, 8192);
  expect(repairVolume(store, { answer: 'yes' }).status).toBe(0);
  expect(pathsOn(store)).toContain('/a2/file');
});

test('a volume is not mended over one that was made later in a partition of the same disk', () => {
  const store = format(new DiskStore(2 * SIZE_BYTES), '-O2', 1, NOW - 1e6);
  const later = fresh('-O1');
  store.write(MEBIBYTE, readBytes(later, 0, later.sizeBytes));
  expect(refusalOf(store)).toMatch(/starts at sector 2048, not 0.*--insist/);
});

test('an image that is kept in a file is no rival to the volume that holds it', () => {
  const image = format(new DiskStore(MEBIBYTE / 2), '-O1 -b 4096 -f 4096', 9, NOW + 5);
  const store = new DiskStore(16 * MEBIBYTE);
  const builder = new VolumeBuilder(store, {
    version: 1,
    blockBytes: 65536,
    fragmentBytes: 8192,
    timeSeconds: NOW,
  });
  builder.file(builder.root, 'image', readBytes(image, 0, image.sizeBytes));
  builder.finish();
  expect(repairVolume(withoutPrimary(store), { answer: 'yes' }).status).toBe(0);
  expect(pathsOn(store)).toEqual(['/image']);
});
