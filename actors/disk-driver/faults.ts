/**
 * The ways in which a disk can be worse than it should be.
 *
 * Faults belong to the disks, so they last from one boot to the next. They draw on a generator of
 * their own, so a run is the same as one on sound disks up to the moment that the first strikes.
 */
import type { DiskWrite, FaultName } from '../../messages/disk-driver';
import { Random } from '../../messages/bus/random';
import { isZero, SECTOR_BYTES } from '../../ufs/bytes';

export interface Fault {
  readonly name: FaultName;
  /** It first strikes at this request among those that it could. The default comes from the seed. */
  readonly at?: number;
}

export interface DiskRequest {
  readonly device: string;
  readonly offset: number;
  readonly length: number;
}

/** What a disk does in place of a write. Without `write`, it reports an error. */
export interface WriteOutcome {
  readonly fault: FaultName;
  readonly write?: DiskWrite;
}

/** Early enough for a script of a few commands to meet it. */
const LATEST_DEFAULT_STRIKE = 4;
const READ_ERROR_CHANCE = 0.1;
const FLAKY_WRITE_CHANCE = 0.25;
const LONGEST_STAY_IN_CACHE_MICROS = 500_000;

export class DiskFaults {
  private readonly random: Random;
  /** By fault: the requests still to come before its first strike. */
  private readonly countdowns = new Map<FaultName, number>();
  private hasBegun = false;
  private badSector: DiskRequest | undefined;

  constructor(faults: readonly Fault[], seed: number) {
    this.random = new Random(seed);
    for (const { name, at } of faults) {
      this.countdowns.set(name, at ?? this.random.between(1, LATEST_DEFAULT_STRIKE));
    }
  }

  /** Requests count from now on. Until then the disks are sound. */
  begin(): void {
    this.hasBegun = true;
  }

  /** The fault that makes this read fail, if one does. */
  failsRead(request: DiskRequest): FaultName | undefined {
    if (this.meetsBadSector(request)) return 'bad-sector';
    return this.strikes('read-errors', READ_ERROR_CHANCE) ? 'read-errors' : undefined;
  }

  /** Undefined if the write goes as it should. */
  spoilsWrite(write: DiskWrite, deviceBytes: number): WriteOutcome | undefined {
    const { device, offset, data } = write;
    if (this.meetsBadSector({ device, offset, length: data.length }))
      return { fault: 'bad-sector' };
    if (this.strikes('write-errors', 1)) return { fault: 'write-errors' };
    if (this.strikes('flaky-writes', FLAKY_WRITE_CHANCE)) return { fault: 'flaky-writes' };
    if (this.strikes('bit-flip', 0)) {
      return { fault: 'bit-flip', write: { ...write, data: this.withFlippedBit(data) } };
    }
    if (!this.strikes('misdirected-write', 0)) return undefined;
    const stray = this.strayOffset(write, deviceBytes);
    return { fault: 'misdirected-write', write: { ...write, offset: stray } };
  }

  /** How long a write is to stay in the drive's cache, if the drive acknowledges it early. */
  cacheStayMicros(): number | undefined {
    if (!this.strikes('write-cache', 1)) return undefined;
    return this.random.below(LONGEST_STAY_IN_CACHE_MICROS);
  }

  private strikes(name: FaultName, chanceAfterFirst: number): boolean {
    const left = this.countdowns.get(name);
    if (left === undefined || !this.hasBegun) return false;
    if (left === 0) return this.random.chance(chanceAfterFirst);
    this.countdowns.set(name, left - 1);
    return left === 1;
  }

  private meetsBadSector({ device, offset, length }: DiskRequest): boolean {
    if (this.strikes('bad-sector', 0)) {
      const sector = this.random.below(length / SECTOR_BYTES);
      this.badSector = { device, offset: offset + sector * SECTOR_BYTES, length: SECTOR_BYTES };
    }
    const bad = this.badSector;
    return bad?.device === device && bad.offset >= offset && bad.offset < offset + length;
  }

  /** Most of a block of metadata is unused, so the bit is taken from a byte that is not zero. */
  private withFlippedBit(data: Uint8Array): Uint8Array {
    const flipped = data.slice();
    const isBlank = isZero(data);
    let at: number;
    do at = this.random.below(data.length);
    while (data[at] === 0 && !isBlank);
    flipped[at] ^= 1 << this.random.below(8);
    return flipped;
  }

  /** A near miss, since what lies near a block that is in use tends to be in use too. */
  private strayOffset({ offset, data }: DiskWrite, deviceBytes: number): number {
    const distance = this.random.between(1, 4) * data.length;
    const places = [offset - distance, offset + distance].filter(
      (place) => place >= 0 && place + data.length <= deviceBytes,
    );
    return places.length > 0 ? this.random.pick(places) : 0;
  }
}
