/** Gives each device of a machine its bytes: an image, a new volume, or none. */
import { DiskStore } from '../actors/disk-driver/store';
import { parseByteCount, ToolError } from '../ufs/flags';
import type { ByteSource, Medium } from '../ufs/medium';
import { newfs, type NewfsOptions, parseNewfsFlags } from '../ufs/newfs';
import { planSuperblock } from '../ufs/newfs/superblock';
import { findSuperblock, NotUfsError } from '../ufs/probe';
import { withZerosForLosses } from '../ufs/unreadable';
import { diskOf, nearestName } from './config/device-names';
import { InputError } from '../messages/host-errors';
import type { Fstab } from './config/fstab';
import type { AttachedDevice } from './kernel';

/** `'new:SIZE[:NEWFS FLAGS]'`, `'absent'`, the path of an image file, or the bytes themselves. */
export type DiskSource = string | Uint8Array | ByteSource;

export const DEFAULT_DISK = 'new:64m:-U';
/** The clock starts at noon on 13 February 2002, unless a disk was written later. */
const DEFAULT_EPOCH_SECONDS = 1_013_601_600;
/** A superblock that is dated after 2100 is damaged, and is no guide to the time. */
const LATEST_EPOCH_SECONDS = 4_102_444_800;
/** A new volume lives in memory, where it costs about as much as its cylinder-group maps. */
const MAX_NEW_MAP_BYTES = 2 ** 30;
/** What a machine writes stays in memory too, unless it is zeros or the image is changed in place. */
const MAX_WRITTEN_GIBIBYTES = 2;

export interface Disks {
  readonly devices: readonly AttachedDevice[];
  /** The devices that hold a volume made for this machine. */
  readonly created: ReadonlySet<string>;
  readonly epochSeconds: number;
  readonly notes: readonly string[];
}

export function attachDisks(
  fstab: Fstab,
  given: Readonly<Record<string, DiskSource>>,
  seed: number,
  openImage: (path: string) => Medium,
): Disks {
  const listed = new Set(fstab.volumes.map(({ device }) => device));
  const sources = new Map<string, DiskSource>([...listed].map((device) => [device, DEFAULT_DISK]));
  for (const [device, source] of Object.entries(given)) {
    if (source === 'absent') sources.delete(device);
    else if (source !== undefined) sources.set(device, source);
  }

  // Images come first, since their dates decide when the new volumes are made.
  const images = new Map<string, Medium>();
  const notes = strayNotes(fstab, Object.keys(given));
  let epochSeconds = DEFAULT_EPOCH_SECONDS;
  for (const [device, source] of sources) {
    if (isNew(source)) continue;
    const medium = typeof source === 'string' ? openImage(source) : privateCopy(source);
    const name = typeof source === 'string' ? source : device;
    images.set(device, medium);
    try {
      const { timeSeconds } = findSuperblock(withZerosForLosses(medium));
      if (timeSeconds < LATEST_EPOCH_SECONDS)
        epochSeconds = Math.max(epochSeconds, timeSeconds + 1);
    } catch (error) {
      if (!(error instanceof NotUfsError)) throw error;
      // Any other disk may hold anything: it may be there for `fsck_ffs -b` or `newfs`.
      if (isNeededToBoot(fstab, device)) throw new InputError(`${name}: ${error.message}`);
      if (listed.has(device)) notes.push(`${name}: ${error.message}; attached as it is`);
    }
  }

  const devices = [...sources].map(([device, source], index) => {
    const identity = { timeSeconds: epochSeconds, seed: seed + index };
    const medium = images.get(device) ?? newVolume(source as string, identity);
    if (medium instanceof DiskStore)
      medium.limitGrowth(MAX_WRITTEN_GIBIBYTES * 2 ** 30, tooMuchFor(device));
    return { device, disk: diskOf(device), medium };
  });
  const created = new Set([...sources.keys()].filter((device) => !images.has(device)));
  return { devices, created, epochSeconds, notes };
}

function tooMuchFor(device: string): string {
  return `${device}: a disk in memory takes at most ${MAX_WRITTEN_GIBIBYTES} GiB of new data; make an image file with bgfsck newfs, and boot it with --in-place`;
}

function isNew(source: DiskSource): boolean {
  return typeof source === 'string' && source.startsWith('new:');
}

/** A disk that starts with these bytes and never changes them. */
export function privateCopy(source: Uint8Array | ByteSource): DiskStore {
  if (source instanceof DiskStore) return source.fork();
  if (!ArrayBuffer.isView(source)) return DiskStore.over(source);
  const store = new DiskStore(source.length);
  store.write(0, source);
  return store;
}

function isNeededToBoot({ volumes }: Fstab, device: string): boolean {
  return volumes.some(
    (line) =>
      line.device === device && (line.mountPoint === '/' || (line.automatic && !line.optional)),
  );
}

/** Makes the volume that `new:SIZE[:NEWFS FLAGS]` describes. */
export function newVolume(spec: string, defaults: NewfsOptions = {}): DiskStore {
  const [, size, ...flags] = spec.split(':');
  const sizeBytes = parseByteCount(size);
  if (sizeBytes === undefined) throw new InputError(`${spec}: "${size}" is not a size like 64m`);
  try {
    const parsed = parseNewfsFlags(flags.join(' ').split(/\s+/).filter(Boolean));
    const stray = parsed.operands.at(0) ?? (parsed.options.dryRun ? '-N' : undefined);
    if (stray !== undefined) throw new ToolError(`${stray} is not a flag that makes a volume`);
    const options = { timeSeconds: DEFAULT_EPOCH_SECONDS, ...defaults, ...parsed.options };
    const { groupCount, groupBytes } = planSuperblock(sizeBytes, options, () => undefined);
    if (groupCount * groupBytes > MAX_NEW_MAP_BYTES) {
      throw new ToolError('too large to keep in memory; make an image file with bgfsck newfs');
    }
    const store = new DiskStore(sizeBytes);
    newfs(store, options);
    return store;
  } catch (error) {
    throw error instanceof ToolError ? new InputError(`${spec}: ${error.message}`) : error;
  }
}

function strayNotes({ volumes, otherDevices }: Fstab, given: readonly string[]): string[] {
  const listed = volumes.map(({ device }) => device);
  return given
    .filter((device) => !listed.includes(device) && !otherDevices.includes(device))
    .map((device) => {
      const nearest = nearestName(device, listed) ?? '';
      return `${device} is not in the fstab, so the boot will not mount it; did you mean ${nearest}?`;
    });
}

export function forkOf(device: string, medium: Medium): DiskStore {
  if (medium instanceof DiskStore) return medium.fork();
  throw new Error(`${device} is written in place, so it cannot be forked`);
}
