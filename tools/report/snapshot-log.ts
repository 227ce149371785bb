/** Each snapshot's pointers through a run: from the disk when it is mounted, and then from the trace. */
import {
  asHandle,
  asNumber,
  asRecord,
  asText,
  type RecordedEvent,
} from '../../messages/narration/fields';
import type { Names } from '../../messages/narration/names';
import { decodeRuns, type PointerRun, runsOf } from '../../messages/pointer-runs';
import { SnapshotMark } from '../../ufs/inode';
import { printable } from '../../ufs/names';
import { VolumeReader } from '../../ufs/reader';
import type { SnapshotData } from './data';
import { unlessDamaged } from './losses/compare';
import type { Disks, VolumeLog } from './volume-log';

const MOST_CHANGES = 200_000;
/** The map of a larger volume takes too long to read from its disk. */
const MOST_BLOCKS_READ = 2 ** 20;
const MOST_BLOCKS = 2 ** 26;

export class SnapshotLog {
  readonly snapshots: SnapshotData[] = [];
  /** By device and inode. */
  private readonly alive = new Map<string, SnapshotData>();
  private changes = 0;

  constructor(
    private readonly names: Names,
    private readonly volumes: VolumeLog,
    private readonly disks: Disks = {},
  ) {}

  add(event: RecordedEvent): void {
    const { seq, device, inode } = event;
    switch (event.type) {
      case 'snapshot.attach':
        this.endAll(seq, device);
        for (const listed of Array.isArray(event.snapshots) ? event.snapshots : []) {
          this.load(seq, asText(device), asHandle(asRecord(listed).file)?.inode ?? 0);
        }
        break;
      case 'snapshot.mapped': {
        const snapshot =
          this.alive.get(keyOf(device, inode)) ?? this.begin(seq, asText(device), asNumber(inode));
        if (snapshot)
          this.record(
            snapshot,
            device,
            seq,
            asNumber(event.first),
            decodeRuns(asText(event.pointers)),
          );
        break;
      }
      case 'snapshot.taken':
        this.update(event, (snapshot) => (snapshot.taken = seq));
        break;
      case 'ffs.link':
        this.update(event.file, (snapshot) => (snapshot.name ??= this.pathOf(event)));
        break;
      case 'snapshot.remove':
        this.update(event.file, (snapshot) => (snapshot.until = seq));
        this.alive.delete(keyOf(asRecord(event.file).device, asRecord(event.file).inode));
        break;
      case 'snapshot.detach':
      case 'power':
        this.endAll(seq, device);
    }
  }

  private update(file: unknown, change: (snapshot: SnapshotData) => unknown): void {
    const snapshot = this.alive.get(keyOf(asRecord(file).device, asRecord(file).inode));
    if (snapshot) change(snapshot);
  }

  private pathOf({ directory, name }: RecordedEvent): string {
    const { device, inode } = asRecord(directory);
    const parent = this.names.on(device).pathOf(asNumber(inode)) ?? '...';
    return printable(`${parent === '/' ? '' : parent}/${asText(name)}`);
  }

  private begin(since: number, device: string, inode: number): SnapshotData | undefined {
    const shape = this.volumes.mapOf(device)?.shape;
    if (!shape) return undefined;
    const { sizeFragments, fragmentsPerBlock, fragmentBytes } = shape;
    const blocks = Math.ceil(sizeFragments / fragmentsPerBlock);
    const snapshot = {
      ...{ since, device: printable(device), inode, blocks, fragmentsPerBlock },
      ...{
        blockBytes: fragmentsPerBlock * fragmentBytes,
        isKnown: blocks <= MOST_BLOCKS,
        changes: [],
      },
    };
    this.snapshots.push(snapshot);
    this.alive.set(keyOf(device, inode), snapshot);
    return snapshot;
  }

  /** A snapshot from an earlier mount. */
  private load(seq: number, device: string, inode: number): void {
    const snapshot = this.begin(seq, device, inode);
    if (!snapshot) return;
    const canRead = Object.hasOwn(this.disks, device) && snapshot.blocks <= MOST_BLOCKS_READ;
    const runs = canRead
      ? unlessDamaged(() => storedRuns(new VolumeReader(this.disks[device]), snapshot))
      : undefined;
    snapshot.taken = seq;
    snapshot.name = this.volumes.mapOf(device)?.owners.nameOf(inode);
    snapshot.isKnown = runs !== undefined;
    // By now the blocks may hold other files than they did when they were copied.
    this.record(snapshot, undefined, seq, 0, runs ?? []);
  }

  /** With `device`, each block that is now held is given the name of what it has on that volume. */
  private record(
    snapshot: SnapshotData,
    device: unknown,
    seq: number,
    first: number,
    runs: readonly PointerRun[],
  ): void {
    snapshot.isKnown &&= (this.changes += runs.length) <= MOST_CHANGES;
    if (!snapshot.isKnown) return;
    const owners = this.volumes.mapOf(device)?.owners;
    let block = first;
    for (const [pointer, count] of runs) {
      const isHeld = pointer > SnapshotMark.ownedBySnapshot;
      const what = isHeld ? owners?.describe(block * snapshot.fragmentsPerBlock) : undefined;
      if (block < snapshot.blocks)
        snapshot.changes.push(
          what ? [seq, block, count, pointer, what] : [seq, block, count, pointer],
        );
      block += count;
    }
  }

  /** Those of one device, or with none those of all. */
  private endAll(seq: number, device: unknown): void {
    for (const [key, snapshot] of this.alive) {
      if (device !== undefined && key !== keyOf(device, snapshot.inode)) continue;
      snapshot.until = seq;
      this.alive.delete(key);
    }
  }
}

function storedRuns(reader: VolumeReader, { inode, blocks }: SnapshotData): PointerRun[] {
  const file = reader.inode(inode);
  return runsOf(Array.from({ length: blocks }, (_, block) => reader.addressOf(file, block)));
}

function keyOf(device: unknown, inode: unknown): string {
  return `${asText(device)} ${asNumber(inode)}`;
}
