/**
 * How long a disk takes: a fixed overhead, a seek, a wait for the platter, and the transfer.
 *
 * The drive's buffer looks ahead of reads. It holds no writes, since soft updates must know what is
 * on the platters; so a write that follows another has missed its sector, and waits a whole turn.
 */

export interface DiskModel {
  /** The distance of the longest seek. */
  readonly capacityBytes: number;
  /** What the controller spends on any request. */
  readonly commandMicros: number;
  /** To the next track, and across the whole disk. Between them it grows as the square root. */
  readonly shortestSeekMicros: number;
  readonly longestSeekMicros: number;
  /** One turn of the platter; 0 for a disk without one. */
  readonly rotationMicros: number;
  readonly bytesPerSecond: number;
  /** After a read, the drive goes on reading this far into its buffer. */
  readonly lookAheadBytes: number;
}

/** The paper's disk: an IBM DDRS-39130D, 8,715 MB at 7,200 rpm. */
export const PAPER_DISK: DiskModel = {
  capacityBytes: 17_850_000 * 512,
  commandMicros: 300,
  shortestSeekMicros: 1000,
  longestSeekMicros: 15_000,
  rotationMicros: 8333,
  bytesPerSecond: 12_000_000,
  lookAheadBytes: 128 * 1024,
};

export const DISK_MODELS = {
  paper: PAPER_DISK,
  /** A 4 TB drive at 7,200 rpm. */
  modern: {
    capacityBytes: 4e12,
    commandMicros: 50,
    shortestSeekMicros: 600,
    longestSeekMicros: 15_000,
    rotationMicros: 8333,
    bytesPerSecond: 200_000_000,
    lookAheadBytes: 2048 * 1024,
  },
  /** A SATA flash drive, serving one request at a time. */
  ssd: {
    capacityBytes: 1e12,
    commandMicros: 60,
    shortestSeekMicros: 0,
    longestSeekMicros: 0,
    rotationMicros: 0,
    bytesPerSecond: 500_000_000,
    lookAheadBytes: 0,
  },
} as const satisfies Record<string, DiskModel>;

/** The moving parts of one disk. It serves one request at a time. */
export class Drive {
  private readonly microsPerByte: number;
  /** Where the last request ended. */
  private head = 0;
  /** When the drive began to look ahead from there; undefined after a write. */
  private lookingSinceMicros: number | undefined;

  constructor(private readonly model: DiskModel) {
    this.microsPerByte = 1e6 / model.bytesPerSecond;
  }

  /** Starts on `length` bytes at `position`, and returns how long they will take. */
  serviceMicros(nowMicros: number, position: number, length: number, isWrite: boolean): number {
    const { commandMicros } = this.model;
    const readyMicros = nowMicros + commandMicros;
    const wait = Math.min(
      this.positioningMicros(readyMicros, position),
      isWrite ? Infinity : this.lookAheadMicros(readyMicros, position),
    );
    const micros = commandMicros + wait + length * this.microsPerByte;
    this.head = position + length;
    this.lookingSinceMicros = isWrite ? undefined : nowMicros + micros;
    return micros;
  }

  /** The seek, and then the wait for the first sector to come round. */
  private positioningMicros(nowMicros: number, position: number): number {
    const { capacityBytes, shortestSeekMicros, longestSeekMicros, rotationMicros } = this.model;
    if (rotationMicros === 0) return 0;
    const trackBytes = rotationMicros / this.microsPerByte;
    const sameTrack = Math.floor(position / trackBytes) === Math.floor(this.head / trackBytes);
    const stroke = Math.min(1, Math.abs(position - this.head) / capacityBytes);
    const seekRange = longestSeekMicros - shortestSeekMicros;
    const seek = sameTrack ? 0 : shortestSeekMicros + seekRange * Math.sqrt(stroke);

    const arrival = (nowMicros + seek) % rotationMicros;
    const sectorPasses = (position % trackBytes) * this.microsPerByte;
    return seek + ((sectorPasses - arrival + rotationMicros) % rotationMicros);
  }

  /** The wait for the look-ahead to reach `position`; Infinity if it never will. */
  private lookAheadMicros(nowMicros: number, position: number): number {
    const gap = position - this.head;
    const since = this.lookingSinceMicros;
    if (since === undefined || gap < 0 || gap >= this.model.lookAheadBytes) return Infinity;
    return Math.max(since + gap * this.microsPerByte - nowMicros, 0);
  }
}
