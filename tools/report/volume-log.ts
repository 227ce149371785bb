/**
 * Keeps each volume's map in step with a trace. While a volume is mounted the messages say what
 * changes. When the power goes, or something has written to the raw device, the disk is read.
 */
import type { Extent } from '../../ufs/geometry';
import type { ByteSource } from '../../ufs/medium';
import { printable } from '../../ufs/names';
import { findSuperblock, NotUfsError } from '../../ufs/probe';
import {
  asHandle,
  asNumber,
  asRecord,
  asText,
  type RecordedEvent,
} from '../../messages/narration/fields';
import type { Names } from '../../messages/narration/names';
import type { Entry } from '../../messages/narration/narrator';
import { RecentMap } from '../../messages/narration/recent';
import type { Gap, VolumeData, VolumeShape } from './data';
import type { Packer } from './pack';
import { VolumeMap } from './volume-map';

const SHAPE = ['sizeFragments', 'fragmentBytes', 'fragmentsPerBlock', 'fragmentsPerGroup'] as const;
const NAMING: readonly string[] = ['ffs.create', 'ffs.link', 'ffs.rename'];
const MAX_FRAGMENTS_PER_BLOCK = 8;

export type Disks = Readonly<Record<string, ByteSource>>;

/** What a power cut did to one volume. */
export interface Damage {
  readonly device: string;
  readonly dirtyBytes: number;
  /** Undefined if the disk could not be read. */
  readonly lostFragments?: number;
  readonly worseFindings: number;
  /** The inodes whose data or indirect blocks were dirty. */
  readonly dirtyFiles: ReadonlySet<number>;
  /** How many fragments this cut has lost, by the path that they had been in. */
  readonly newlyLost: ReadonlyMap<string, number>;
}

/** `file` is the inode whose data or indirect block it is. */
interface Block extends Extent {
  readonly file?: number;
}

class Device {
  readonly maps: VolumeMap[] = [];
  /** Written to since it was last surveyed. */
  isStale = true;
  /** Its mount point when it was last surveyed. */
  surveyedAt: string | undefined;
  readonly lent = new RecentMap<number, Block>(1024);
  readonly dirty = new Map<number, Block & { seq: number }>();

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
    const buffer = { address, fragments: 1, ...this.lent.get(address), seq };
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
  /** Requests under way that give a file a name. */
  private readonly naming = new Map<number | null, RecordedEvent>();

  constructor(
    private readonly names: Names,
    private readonly disks: Disks = {},
  ) {
    for (const name of Object.keys(disks)) this.on(name);
  }

  data(packer: Packer): VolumeData[] {
    return [...this.devices].flatMap(([device, { maps }]) =>
      maps.map(({ shape, since, isSurveyed, cellFragments, changes, owners }) => ({
        ...shape,
        device: printable(device),
        mountPoint: printable(this.names.on(device).mountPoint ?? ''),
        ...{ since, isSurveyed, cellFragments, changes: packer.pack(changes) },
        owners: packer.pack(owners.data),
      })),
    );
  }

  /** The present map of a device. */
  mapOf(device: unknown): VolumeMap | undefined {
    return this.devices.get(asText(device))?.map;
  }

  add({ event, rollbacks }: Entry): void {
    const { type, seq } = event;
    if (type === 'reply') this.answered(event);
    else if (NAMING.includes(type)) this.naming.set(seq, event);
    else if (type === 'power') this.power(event);
    else if (type.startsWith('cache.')) this.followCache(event, this.on(event.device));
    else if (type === 'ffs.allocateSnapshotBlock' || (type === 'disk.write' && !rollbacks)) {
      this.awaited.set(seq, event);
    } else if (typeof event.device === 'string') this.followVolume(event, this.on(event.device));
  }

  summarise(gaps: readonly Gap[]): void {
    for (const { maps } of this.devices.values()) for (const map of maps) map.summarise(gaps);
  }

  private answered({ seq, cause, result, error }: RecordedEvent): void {
    const request = this.naming.get(cause);
    this.awaited.delete(cause);
    this.naming.delete(cause);
    const file = request && error === undefined ? asHandle(request.file ?? result) : undefined;
    if (!file) return;
    this.nameOwner(seq, file.device, file.inode, request?.type === 'ffs.rename');
  }

  private nameOwner(seq: number, device: unknown, inode: number, hasMoved = false): void {
    const volume = this.names.on(device);
    const name = volume.pathOf(inode) ?? volume.inode(inode);
    this.mapOf(device)?.owners.name(seq, inode, name, hasMoved);
  }

  private lend(event: RecordedEvent, device: Device): void {
    const [kind, owner, extent] = [asText(event.kind), asNumber(event.owner), extentOf(event)];
    const file = kind === 'data' || kind === 'indirect' ? owner : undefined;
    device.lent.set(extent.address, { ...extent, file });
    const { map } = device;
    if (!map || kind === 'group' || kind === 'inodes') return;
    const hasChanged = map.owners.give(event.seq, extent, owner, kind === 'directory');
    if (hasChanged) this.nameOwner(event.seq, event.device, owner);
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
        this.lend(event, device);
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
        map?.owners.free(seq, extentOf(event));
        break;
      case 'snapshot.claimed': {
        const block = extentOf({ ...event, fragments: map?.shape.fragmentsPerBlock });
        map?.mark(seq, block, 'lost', false);
        map?.mark(seq, block, 'snapshot', true);
        map?.owners.give(seq, block, asNumber(event.inode));
        break;
      }
      case 'disk.written':
        this.written(event, device);
        break;
      case 'ffs.mount':
        // The paths of its files depend on where it is mounted.
        device.isStale ||= device.surveyedAt !== event.mountPoint;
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
    this.naming.clear();
    this.damage = [...this.devices].flatMap(([name, device]) => {
      const dirtyBytes = device.map
        ? device.map.total('dirty') * device.map.shape.fragmentBytes
        : 0;
      if (device.dirty.size > 0) device.isStale = true;
      const dirtyFiles = new Set([...device.dirty.values()].flatMap(({ file }) => file ?? []));
      device.map?.newlyLost.clear();
      device.dropCache(seq);
      this.survey(seq, name);
      const { map } = device;
      if (!map) return [];
      const lostFragments = map.isSurveyed ? map.total('lost') : undefined;
      const { worseFindings, newlyLost } = map;
      return { device: name, dirtyBytes, lostFragments, worseFindings, dirtyFiles, newlyLost };
    });
  }

  private survey(seq: number, name: string): void {
    const device = this.on(name);
    if (!Object.hasOwn(this.disks, name) || !device.isStale || device.dirty.size > 0) return;
    device.isStale = false;
    try {
      const fs = findSuperblock(this.disks[name]);
      device.reshape(seq, fs);
      device.surveyedAt = this.names.on(name).mountPoint ?? (fs.lastMountedOn || '/');
      device.map?.survey(seq, this.disks[name], fs, device.surveyedAt);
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
