/** One volume's map through a run: for each cell, how many of its fragments are in each layer. */
import { checkVolume } from '../../actors/fsck-ffs/offline';
import { readGroup } from '../../ufs/cylinder-group';
import { type Extent, groupBase } from '../../ufs/geometry';
import type { ByteSource } from '../../ufs/medium';
import type { Superblock } from '../../ufs/superblock';
import { type Gap, type Layer, LAYERS, type VolumeShape } from './data';
import { gapAround } from './message-log';
import { OwnerLog } from './owner-log';

const MAX_CELLS = 2 ** 16;
const PAGE_FRAGMENTS = 2 ** 12;

export class VolumeMap {
  readonly cellFragments: number;
  /** As `VolumeData.changes`. */
  changes: number[] = [];
  readonly owners = new OwnerLog();
  /** How many fragments the last survey found newly lost, by the path that they had been in. */
  newlyLost = new Map<string, number>();
  isSurveyed = false;
  /** What the last survey found that background fsck cannot mend. */
  worseFindings = 0;
  private readonly counts: Float64Array;
  /** A bit for each layer that a fragment is in. Of `used`, only what the run itself allocated. */
  private readonly pages = new Map<number, Uint8Array>();

  constructor(
    readonly shape: VolumeShape,
    readonly since: number,
  ) {
    const blocks = Math.ceil(shape.sizeFragments / shape.fragmentsPerBlock);
    const cellBlocks = 2 ** Math.max(0, Math.ceil(Math.log2(blocks / MAX_CELLS)));
    this.cellFragments = cellBlocks * shape.fragmentsPerBlock;
    this.counts = new Float64Array(Math.ceil(blocks / cellBlocks) * LAYERS.length);
  }

  total(layer: Layer): number {
    let total = 0;
    for (let at = LAYERS.indexOf(layer); at < this.counts.length; at += LAYERS.length)
      total += this.counts[at];
    return total;
  }

  /** Puts fragments into a layer, or takes them out. */
  mark(seq: number, { address, fragments }: Extent, layer: Layer, isIn: boolean): void {
    const bit = 1 << LAYERS.indexOf(layer);
    const isKnownToChange = layer === 'used' && this.isSurveyed;
    const end = Math.min(address + fragments, this.shape.sizeFragments);
    for (let at = Math.max(address, 0); at < end; at++) {
      const [page, within] = [this.pageOf(at), at % PAGE_FRAGMENTS];
      if (((page[within] & bit) !== 0) === isIn && !isKnownToChange) continue;
      page[within] = isIn ? page[within] | bit : page[within] & ~bit;
      this.change(seq, this.slotOf(at, layer), isIn ? 1 : -1);
    }
  }

  clear(seq: number, layer: Layer): void {
    const index = LAYERS.indexOf(layer);
    for (const page of this.pages.values())
      page.forEach((bits, at) => (page[at] = bits & ~(1 << index)));
    for (let slot = index; slot < this.counts.length; slot += LAYERS.length) {
      this.change(seq, slot, -this.counts[slot]);
    }
  }

  /** Makes the map what the disk says. Nothing may be dirty. */
  survey(seq: number, disk: ByteSource, fs: Superblock, mountPoint: string): void {
    this.isSurveyed = true;
    this.worseFindings = 0;
    this.usedByCell(disk, fs).forEach((used, cell) => {
      const slot = this.slotOf(cell * this.cellFragments, 'used');
      this.change(seq, slot, used - this.counts[slot]);
    });
    this.clear(seq, 'lost');
    this.clear(seq, 'snapshot');
    const lost = fs.clean && fs.snapshots.length === 0 ? [] : this.check(seq, disk);
    this.newlyLost = this.owners.survey(seq, disk, fs, mountPoint, lost);
  }

  /** Marks what only fsck's passes can tell, and returns what is lost. */
  private check(seq: number, disk: ByteSource): readonly Extent[] {
    const { findings, lostFragments, snapshotFragments } = checkVolume(disk, {
      mapSnapshots: true,
    });
    this.worseFindings = findings.filter(({ severity }) => severity === 'worse').length;
    for (const run of lostFragments) this.mark(seq, run, 'lost', true);
    for (const run of snapshotFragments) this.mark(seq, run, 'snapshot', true);
    return lostFragments;
  }

  /** Within a gap only the net change matters. */
  summarise(gaps: readonly Gap[]): void {
    const { changes } = this;
    const kept: number[] = [];
    for (let at = 0; at < changes.length;) {
      const lastSeq = gapAround(gaps, changes[at])?.lastSeq ?? changes[at];
      const net = new Map<number, number>();
      for (; changes[at] <= lastSeq; at += 3) {
        net.set(changes[at + 1], (net.get(changes[at + 1]) ?? 0) + changes[at + 2]);
      }
      for (const [slot, delta] of net) if (delta !== 0) kept.push(lastSeq, slot, delta);
    }
    this.changes = kept;
  }

  private usedByCell(disk: ByteSource, fs: Superblock): Float64Array {
    const used = new Float64Array(this.counts.length / LAYERS.length);
    for (let number = 0; number < fs.groupCount; number++) {
      const group = readGroup(disk, fs, number);
      const isReadable = group.isRecognisable;
      for (let first = 0; first < group.fragments; first += fs.fragmentsPerBlock) {
        let inUse = Math.min(fs.fragmentsPerBlock, group.fragments - first);
        const free = isReadable ? group.freeBits(first / fs.fragmentsPerBlock) % 2 ** inUse : 0;
        for (let bits = free; bits !== 0; bits &= bits - 1) inUse--;
        used[Math.floor((groupBase(fs, number) + first) / this.cellFragments)] += inUse;
      }
    }
    return used;
  }

  private change(seq: number, slot: number, delta: number): void {
    if (delta === 0) return;
    const { changes } = this;
    this.counts[slot] += delta;
    if (changes.at(-3) === seq && changes.at(-2) === slot) changes[changes.length - 1] += delta;
    else changes.push(seq, slot, delta);
  }

  private slotOf(address: number, layer: Layer): number {
    return Math.floor(address / this.cellFragments) * LAYERS.length + LAYERS.indexOf(layer);
  }

  private pageOf(address: number): Uint8Array {
    const number = Math.floor(address / PAGE_FRAGMENTS);
    let page = this.pages.get(number);
    if (!page) this.pages.set(number, (page = new Uint8Array(PAGE_FRAGMENTS)));
    return page;
  }
}
