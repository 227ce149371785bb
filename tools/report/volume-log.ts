/**
 * Keeps each volume's map in step with a trace. While a volume is mounted the messages say what
 * changes. When the power goes, or something has written to the raw device, the disk is read.
 */
import type { Extent } from '../../ufs/geometry';
import type { ByteSource } from '../../ufs/medium';
import { printable } from '../../ufs/names';
import { findSuperblock, NotUfsError } from '../../ufs/probe';
import { asNumber, asRecord, asText, type RecordedEvent } from '../../messages/narration/fields';
import type { Names } from '../../messages/narration/names';
import type { Entry } from '../../messages/narration/narrator';
import { RecentMap } from '../../messages/narration/recent';
import type { Gap, VolumeData, VolumeShape } from './data';
import type { Packer } from './pack';
import { VolumeMap } from './volume-map';

const SHAPE = ['sizeFragments', 'fragmentBytes', 'fragmentsPerBlock', 'fragmentsPerGroup'] as const;
const MAX_FRAGMENTS_PER_BLOCK = 8;

export type Disks = Readonly<Record<string, ByteSource>>;

/** What a power cut did to one volume. */
export interface Damage {
  readonly device: string;
  readonly dirtyBytes: number;
  /** Undefined if the disk could not be read. */
  readonly lostFragments?: number;
  readonly worseFindings: number;
}

class Device {
  readonly maps: VolumeMap[] = [];
  /** Written to since it was last surveyed. */
  isStale = true;
  readonly lent = new RecentMap<number, number>(1024);
  readonly dirty = new Map<number, Extent & { seq: number }>();

  get map(): VolumeMap | undefined {
    return this.maps.at(-1);
  }

  reshape(seq: number, geometry: object): void {
    const { map } = this;
    const sizes = SHAPE.map((name) => [name, asNumber(asRecord(geometry)[name])] as const);
    if (sizes.some(([, size]) => size <= 0)) return;
    if (map && sizes.every(([name, size]) => map.shape[name] === size)) return;
    this.maps.push(new VolumeMap(Object.fromEntries(sizes) as unknown as VolumeShape, seq));
  }

  markDirty(seq: number, address: number): void {
    const buffer = { address, fragments: this.lent.get(address) ?? 1, seq };
    if (this.dirty.get(address)?.fragments !== buffer.fragments) {
      this.markClean(seq, address);
      this.map?.mark(seq, buffer, 'dirty', true);
    }
    this.dirty.set(address, buffer);
  }

  markClean(seq: number, address: number): void {
    const buffer = this.dirty.get(address);
    if (buffer) this.map?.mark(seq, buffer, 'dirty', false);
    this.dirty.delete(address);
  }

  dropCache(seq: number): void {
    this.dirty.clear();
    this.map?.clear(seq, 'dirty');
  }
}

export class VolumeLog {
  /** Of the latest power cut. */
  damage: Damage[] = [];
  private readonly devices = new Map<string, Device>();
  /** Requests under way: allocations for snapshots, and writes that leave nothing out. */
  private readonly awaited = new Map<number | null, RecordedEvent>();

  constructor(
    private readonly names: Names,
    private readonly disks: Disks = {},
  ) {
    for (const name of Object.keys(disks)) this.on(name);
  }

  data(packer: Packer): VolumeData[] {
    return [...this.devices].flatMap(([device, { maps }]) =>
      maps.map(({ shape, since, isSurveyed, cellFragments, changes }) => ({
        ...shape,
        device: printable(device),
        mountPoint: printable(this.names.on(device).mountPoint ?? ''),
        ...{ since, isSurveyed, cellFragments, changes: packer.pack(changes) },
      })),
    );
  }

  add({ event, rollbacks }: Entry): void {
    const { type, seq } = event;
    if (type === 'reply') this.awaited.delete(event.cause);
    else if (type === 'power') this.power(event);
    else if (type.startsWith('cache.')) this.followCache(event, this.on(event.device));
    else if (type === 'ffs.allocateSnapshotBlock' || (type === 'disk.write' && !rollbacks)) {
      this.awaited.set(seq, event);
    } else if (typeof event.device === 'string') this.followVolume(event, this.on(event.device));
  }

  summarise(gaps: readonly Gap[]): void {
    for (const { maps } of this.devices.values()) for (const map of maps) map.summarise(gaps);
  }

  private followCache(event: RecordedEvent, device: Device): void {
    const [seq, address] = [event.seq, asNumber(event.address)];
    switch (event.type) {
      case 'cache.attach':
        device.reshape(seq, asRecord(event.geometry));
        break;
      case 'cache.find':
      case 'cache.read':
      case 'cache.create':
        device.lent.set(address, extentOf(event).fragments);
        break;
      case 'cache.release':
        if (event.dirty) device.markDirty(seq, address);
        break;
      case 'cache.discard':
        device.markClean(seq, address);
        break;
      case 'cache.detach':
        device.dropCache(seq);
        break;
    }
  }

  private followVolume(event: RecordedEvent, device: Device): void {
    const { seq } = event;
    const { map } = device;
    switch (event.type) {
      case 'ffs.allocated':
        map?.mark(seq, extentOf(event), 'used', true);
        if (this.awaited.has(event.cause)) map?.mark(seq, extentOf(event), 'snapshot', true);
        break;
      case 'ffs.freed':
        for (const layer of ['used', 'snapshot', 'lost'] as const)
          map?.mark(seq, extentOf(event), layer, false);
        break;
      case 'snapshot.claimed': {
        const block = extentOf({ ...event, fragments: map?.shape.fragmentsPerBlock });
        map?.mark(seq, block, 'lost', false);
        map?.mark(seq, block, 'snapshot', true);
        break;
      }
      case 'disk.written':
        this.written(event, device);
        break;
      case 'ffs.mount':
        this.survey(seq, asText(event.device));
        break;
      case 'fsck_ffs.finished':
        if (!event.background) this.survey(seq, asText(event.device));
    }
  }

  private written({ seq, cause, offset, length }: RecordedEvent, device: Device): void {
    device.isStale = true;
    const write = this.awaited.get(cause);
    if (!write || !device.map) return;
    const first = asNumber(offset) / device.map.shape.fragmentBytes;
    const end = first + asNumber(length) / device.map.shape.fragmentBytes;
    for (let address = first; address < end;) {
      const buffer = device.dirty.get(address);
      if (!buffer) return;
      if (buffer.seq < write.seq) device.markClean(seq, address);
      address += Math.max(buffer.fragments, 1);
    }
  }

  private power({ seq }: RecordedEvent): void {
    this.awaited.clear();
    this.damage = [...this.devices].flatMap(([name, device]) => {
      const dirtyBytes = device.map
        ? device.map.total('dirty') * device.map.shape.fragmentBytes
        : 0;
      if (device.dirty.size > 0) device.isStale = true;
      device.dropCache(seq);
      this.survey(seq, name);
      const { map } = device;
      if (!map) return [];
      const lostFragments = map.isSurveyed ? map.total('lost') : undefined;
      return { device: name, dirtyBytes, lostFragments, worseFindings: map.worseFindings };
    });
  }

  private survey(seq: number, name: string): void {
    const device = this.on(name);
    if (!Object.hasOwn(this.disks, name) || !device.isStale || device.dirty.size > 0) return;
    device.isStale = false;
    try {
      const fs = findSuperblock(this.disks[name]);
      device.reshape(seq, fs);
      device.map?.survey(seq, this.disks[name], fs);
    } catch (error) {
      if (!(error instanceof NotUfsError)) throw error;
    }
  }

  private on(name: unknown): Device {
    let device = this.devices.get(asText(name));
    if (!device) this.devices.set(asText(name), (device = new Device()));
    return device;
  }
}

function extentOf({ address, fragments }: RecordedEvent): Extent {
  return {
    address: asNumber(address),
    fragments: Math.min(asNumber(fragments), MAX_FRAGMENTS_PER_BLOCK),
  };
}
