/** Turns the journal of one boot into steps: the versions that buffers took, and what was demanded. */
import type { Update } from '../../../actors/soft-updates/offline';
import type { Wait } from '../../../boot/crashes/cache-watcher';
import type { BufferRequest } from '../../../messages/buffer-cache';
import { Random } from '../../../messages/bus/random';
import type { Rule } from '../../../messages/soft-updates';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { readBytes } from '../../../ufs/medium';
import type { Superblock } from '../../../ufs/superblock';
import type { Step } from '../orders/model';
import type { Disks } from '../recording';
import { BufferLife, type BufferVersion, type Place, type Sector } from './buffer';
import { type Boot, type DirectWait, type Entry, keptWithRun, sectorsOf } from './journal';
import { type Goal, type QueuedUpdate, Updates } from './updates';

/** The goals are reached first. Each buffer is then written, if it has not been since `version`. */
export interface Demand {
  readonly goals: readonly Goal[];
  readonly buffers: readonly BufferVersion[];
}

interface Volume {
  readonly fs: Superblock;
  readonly updates: Updates;
  /** By address. */
  readonly buffers: Map<number, BufferLife>;
  /** Those that have changed since the volume was last flushed. */
  readonly dirty: Set<BufferLife>;
}

/** What a buffer's next version is made from. */
interface Draft {
  sectors?: readonly Uint8Array[];
  readonly updates: QueuedUpdate[];
  readonly follows: BufferVersion[];
}

export class Timeline {
  /** By cell. */
  readonly buffers: BufferLife[] = [];
  readonly steps: Step<Demand>[];
  private readonly random = new Random(1);
  private readonly volumes = new Map<string, Volume>();
  private readonly waits = new Map<Wait | DirectWait, { demand: Demand; awaited: Update[] }>();
  /** By device and then sector: the last buffer to cover it. */
  private readonly covering = new Map<string, Map<number, BufferLife>>();
  /** All three since the last pause. */
  private readonly drafts = new Map<BufferLife, Draft>();
  private orderings: Extract<Entry, { type: 'writeAfter' }>[] = [];
  private begunWork: Goal | undefined;
  /** Since the last step, updates have been cancelled that others may have waited for. */
  private loosens = false;

  /** `before` are the disks at power-on. */
  constructor(
    boot: Boot,
    private readonly before: Disks,
    private readonly broken: ReadonlySet<Rule>,
  ) {
    this.steps = [{ moment: boot.began, changed: [] }];
    for (const entry of boot.entries) this.read(entry);
  }

  private read(entry: Entry): void {
    if (entry.type === 'pause') this.pause(entry.moment);
    else if (entry.type === 'waiting') this.beginWait(entry.wait);
    else if (entry.type === 'waited') this.endWait(entry.wait, entry.moment);
    else if (entry.type === 'version') this.change(entry.buffer, entry.sectors);
    else if (entry.type === 'writeAfter') this.orderings.push(entry);
    else if (entry.type === 'attached') this.attach(entry.device, entry.geometry);
    else {
      const volume = this.volumes.get(entry.device);
      if (!volume) return;
      if (entry.type === 'reported') volume.updates.report(entry.report);
      else if (entry.type === 'working') this.begunWork = volume.updates.takeWork(entry.work);
      else if (entry.type === 'discarded') this.discard(volume, entry.address);
      else for (const address of volume.buffers.keys()) this.discard(volume, address);
    }
  }

  /** A memory disk is a file, and its writes are those of the volume that holds the file. */
  private attach(device: string, fs: Superblock): void {
    if (!(device in this.before)) return;
    const updates = new Updates(device, fs, this.broken);
    this.volumes.set(device, { fs, updates, buffers: new Map(), dirty: new Set() });
  }

  private change({ device, address, kind, owner }: BufferRequest, sectors: Uint8Array[]): void {
    const volume = this.volumes.get(device);
    if (!volume) return;
    let buffer = volume.buffers.get(address);
    if (!buffer) {
      const offset = address * volume.fs.fragmentBytes;
      buffer = this.newBuffer({ device, offset, kind, owner }, volume.fs);
      volume.buffers.set(address, buffer);
    }
    volume.dirty.add(buffer);
    this.draftOf(buffer).sectors = sectors;
  }

  private discard({ buffers, dirty, updates }: Volume, address: number): void {
    updates.discard(address);
    const buffer = buffers.get(address);
    if (!buffer) return;
    buffer.endedAt = this.steps.length;
    this.loosens = true;
    buffers.delete(address);
    dirty.delete(buffer);
  }

  private pause(moment: number): void {
    const step = this.steps.length;
    for (const { updates, buffers } of this.volumes.values()) {
      for (const update of updates.pause(step, (address) => buffers.get(address))) {
        this.draftOf(update.queue.buffer).updates.push(update);
        if (update.pair) this.loosens = true;
      }
    }
    const changed = [...this.drafts].flatMap(([buffer, draft]) =>
      this.addVersion(buffer, draft, step) ? buffer.cell : [],
    );
    for (const { device, address, first } of this.orderings) {
      const buffers = this.volumes.get(device)?.buffers;
      const [later, earlier] = [buffers?.get(address), buffers?.get(first)];
      if (later && earlier) this.drafts.get(later)?.follows.push(latest(earlier));
    }
    const demand = this.begunWork && { goals: [this.begunWork], buffers: [] };
    this.drafts.clear();
    this.orderings = [];
    this.begunWork = undefined;
    if (changed.length > 0 || demand) this.addStep(moment, changed, demand);
  }

  private addStep(moment: number, changed: readonly number[], demand: Demand | undefined): void {
    this.steps.push({ moment, changed, demand, loosens: this.loosens });
    this.loosens = false;
  }

  /** Returns false if the buffer is as it was. */
  private addVersion(buffer: BufferLife, draft: Draft, step: number): boolean {
    const last = buffer.versions.at(-1)?.sectors;
    const sectors =
      draft.sectors?.map((bytes, at) => {
        if (at >= (last?.length ?? 0)) this.cover(buffer, at, step);
        return buffer.sectorFor(at, bytes, last?.at(at));
      }) ??
      last ??
      [];
    const { updates, follows } = draft;
    if (updates.length === 0 && last && areSame(sectors, last)) return false;
    buffer.versions.push({ step, sectors, updates, follows });
    return true;
  }

  private cover(buffer: BufferLife, at: number, step: number): void {
    const { device, offset } = buffer.place;
    const covering = this.covering.get(device) ?? new Map<number, BufferLife>();
    const number = offset / SECTOR_BYTES + at;
    const under = covering.get(number);
    const within = number - (under?.place.offset ?? 0) / SECTOR_BYTES;
    const old = under?.versions.findLast(({ sectors }) => sectors.length > within)?.sectors[within];
    const bytes =
      old?.bytes ??
      readBytes(this.before[device], number * SECTOR_BYTES, SECTOR_BYTES, (length) =>
        keptWithRun.bytes(length),
      );
    buffer.cover(at, bytes, step, !old);
    this.covering.set(device, covering.set(number, buffer));
  }

  private beginWait(wait: Wait | DirectWait): void {
    if (wait.for === 'write') {
      const { device, offset, data, kind, owner } = wait.write;
      const buffer = this.newBuffer({ device, offset, kind, owner }, undefined);
      this.draftOf(buffer).sectors = sectorsOf(data);
      this.waits.set(wait, {
        demand: { goals: [], buffers: [{ buffer, version: 0 }] },
        awaited: [],
      });
      return;
    }
    const volume = this.volumes.get(wait.device);
    if (!volume) return;
    const { updates } = volume;
    const isSoft = wait.for === 'file' || wait.for === 'volume';
    const awaited = isSoft ? updates.awaited(wait.for === 'file' ? wait.inode : undefined) : [];
    const buffers = buffersAwaited(volume, wait).map(latest);
    this.waits.set(wait, { demand: { goals: updates.goalsOf(awaited), buffers }, awaited });
  }

  private endWait(wait: Wait | DirectWait, moment: number): void {
    const begun = this.waits.get(wait);
    this.waits.delete(wait);
    if (!begun) return;
    const { demand, awaited } = begun;
    if (demand.goals.length + demand.buffers.length > 0) {
      this.addStep(moment, [], demand);
    }
    const volume = wait.for === 'write' ? undefined : this.volumes.get(wait.device);
    volume?.updates.retire(awaited);
    for (const { buffer, version } of demand.buffers) {
      const isWhole = wait.for === 'volume' || buffer.isData;
      if (isWhole && version === buffer.versions.length - 1) volume?.dirty.delete(buffer);
    }
  }

  private newBuffer(place: Place, fs: Superblock | undefined): BufferLife {
    const buffer = new BufferLife(this.buffers.length, place, fs, this.random);
    this.buffers.push(buffer);
    return buffer;
  }

  private draftOf(buffer: BufferLife): Draft {
    const draft = this.drafts.get(buffer) ?? { updates: [], follows: [] };
    this.drafts.set(buffer, draft);
    return draft;
  }
}

function buffersAwaited({ buffers, dirty }: Volume, wait: Wait): BufferLife[] {
  if (wait.for === 'file') return [];
  if (wait.for === 'buffers') {
    const named = wait.addresses.flatMap((address) => buffers.get(address) ?? []);
    return named.filter((buffer) => dirty.has(buffer));
  }
  if (wait.for === 'volume' || wait.owner === undefined) return [...dirty];
  return [...dirty].filter(
    ({ place: { kind, owner } }) => owner === wait.owner && kind !== 'inodes' && kind !== 'group',
  );
}

function latest(buffer: BufferLife): BufferVersion {
  return { buffer, version: buffer.versions.length - 1 };
}

function areSame(these: readonly Sector[], those: readonly Sector[]): boolean {
  return these.length === those.length && these.every((sector, at) => sector === those[at]);
}
