/** What one write of a buffer puts on the disk, whole or torn. */
import { Random } from '../../../messages/bus/random';
import { concatBytes, SECTOR_BYTES } from '../../../ufs/bytes';
import { sealGroup } from '../../../ufs/cylinder-group';
import { briefBytes } from '../../../ufs/slabs';
import { addTags, type Holding, tagFrom } from '../orders/model';
import { tearOf, waysToTear } from '../tears';
import type { BufferLife, Sector } from './buffer';
import type { Pair, QueuedUpdate } from './updates';

export interface Image extends Holding {
  readonly buffer: BufferLife;
  readonly version: number;
  /** By queue: how many of its updates are on the disk. */
  readonly carried: readonly number[];
  /** The pairs that have cancelled out, if `carried` stops short of the removal. */
  readonly cancelled: readonly Pair[];
  /** Whether nothing was rolled back. */
  readonly isWhole: boolean;
  /** Where a torn write has left none, the disk has what it had before the buffer. */
  readonly sectors: readonly (Sector | undefined)[];
  /** The sum of its sectors' tags. */
  readonly look: number;
}

export type Progress = Pick<Image, 'version' | 'carried' | 'cancelled' | 'isWhole'>;

export class Images {
  private readonly random = new Random(2);
  private readonly known = new Map<string, Image>();
  private readonly tags = new Map<string, number>();
  private readonly torn = new Map<Image, Map<number, Image[]>>();

  written(buffer: BufferLife, before: Image | undefined, progress: Progress): Image {
    const { version, carried, cancelled, isWhole } = progress;
    const { sectors: full } = buffer.versions[version];
    // A buffer that has shrunk leaves its old end on the disk.
    const tail = before?.sectors.slice(full.length) ?? [];
    const held = isWhole
      ? ''
      : `${carried.join()} ${cancelled.map(({ removal }) => removal.number).join()}`;
    const key = `${buffer.cell} ${version} ${held} ${lookOf(tail)}`;
    let image = this.known.get(key);
    if (!image) {
      const sectors = [...rolledBack(buffer, full, heldBack(buffer, progress)), ...tail];
      image = this.imageOf(buffer, progress, sectors);
      if (!isWhole) image = { ...image, tag: this.sharedTag(image, held) };
      this.known.set(key, image);
    }
    return image;
  }

  tears(before: Image | undefined, after: Image): readonly Image[] {
    const byBefore = this.torn.get(after) ?? new Map<number, Image[]>();
    let tears = byBefore.get(before?.tag ?? 0);
    if (!tears) {
      // What a snapshot shows is not checked in these states.
      const places = after.buffer.place.kind === 'snapshot' ? [] : visiblyChanged(before, after);
      const ways = places.length < 2 ? 0 : waysToTear(places.length, true);
      tears = Array.from({ length: ways }, (_, way) => {
        const sectors = after.sectors.map((_, at) => before?.sectors[at]);
        for (const at of tearOf(places, way)) sectors[at] = after.sectors[at];
        return this.imageOf(after.buffer, after, sectors);
      });
      this.torn.set(after, byBefore.set(before?.tag ?? 0, tears));
    }
    return tears;
  }

  /** Versions that are rolled back to the same thing need not be searched apart. */
  private sharedTag({ cell, tag, look, carried }: Image, held: string): number {
    if (look === 0 && carried.every((count) => count === 0)) return 0;
    const key = `${cell} ${held} ${look}`;
    if (!this.tags.has(key)) this.tags.set(key, tag);
    return this.tags.get(key) ?? tag;
  }

  private imageOf(buffer: BufferLife, progress: Progress, sectors: Image['sectors']): Image {
    const { version, carried, cancelled, isWhole } = progress;
    const [tag, look] = [tagFrom(this.random), lookOf(sectors)];
    return { cell: buffer.cell, tag, buffer, version, carried, cancelled, isWhole, sectors, look };
  }
}

function lookOf(sectors: Image['sectors']): number {
  return sectors.reduce((sum, sector) => addTags(sum, sector?.tag ?? 0), 0);
}

/** Those that have anything to undo, newest first. */
function heldBack(buffer: BufferLife, { version, carried, cancelled }: Progress): QueuedUpdate[] {
  const { step } = buffer.versions[version];
  const held: QueuedUpdate[] = [];
  for (const { updates, index } of buffer.queues) {
    for (let at = carried[index]; at < updates.length && updates[at].step <= step; at++) {
      const { undo, pair } = updates[at];
      if (undo && !(pair && cancelled.includes(pair))) held.push(updates[at]);
    }
  }
  return held.sort((a, b) => b.number - a.number);
}

function rolledBack(
  buffer: BufferLife,
  sectors: readonly Sector[],
  undone: readonly QueuedUpdate[],
): readonly Sector[] {
  const isGroup = buffer.place.kind === 'group';
  if (undone.length === 0 && !isGroup) return sectors;
  const copy = concatBytes(
    sectors.map(({ bytes }) => bytes),
    briefBytes,
  );
  for (const { undo } of undone) undo?.(copy);
  if (isGroup && buffer.fs) sealGroup(buffer.fs, copy);
  return sectors.map((sector, at) =>
    buffer.sectorFor(at, copy.subarray(at * SECTOR_BYTES, (at + 1) * SECTOR_BYTES), sector),
  );
}

/** The places of the sectors that a write changes, but for those that nothing points at yet. */
function visiblyChanged(before: Image | undefined, after: Image): number[] {
  let end = after.sectors.length;
  for (const { updates, index } of after.buffer.queues) {
    const next = before?.carried[index] ?? 0;
    const hiddenFrom = next < after.carried[index] ? updates[next].hiddenFrom : undefined;
    if (hiddenFrom !== undefined) end = Math.min(end, Math.ceil(hiddenFrom / SECTOR_BYTES));
  }
  const places = Array.from({ length: end }, (_, at) => at);
  const { original } = after.buffer;
  return places.filter((at) => after.sectors[at] !== (before?.sectors[at] ?? original[at]));
}
