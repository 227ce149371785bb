/** How long a disk takes: a fixed overhead, a seek, a wait for the platter, and the transfer. */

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
}

/** The paper's disk: an IBM DDRS-39130D, 8,715 MB at 7,200 rpm. */
export const PAPER_DISK: DiskModel = {
  capacityBytes: 17_850_000 * 512,
  commandMicros: 300,
  shortestSeekMicros: 1000,
  longestSeekMicros: 15_000,
  rotationMicros: 8333,
  bytesPerSecond: 12_000_000,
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
  },
  /** A SATA flash drive, serving one request at a time. */
  ssd: {
    capacityBytes: 1e12,
    commandMicros: 60,
    shortestSeekMicros: 0,
    longestSeekMicros: 0,
    rotationMicros: 0,
    bytesPerSecond: 500_000_000,
  },
} as const satisfies Record<string, DiskModel>;

/** The time to serve `length` bytes at `position`, starting now with the head at `head`. */
export function serviceMicros(
  model: DiskModel,
  nowMicros: number,
  head: number,
  position: number,
  length: number,
): number {
  const microsPerByte = 1e6 / model.bytesPerSecond;
  const transfer = length * microsPerByte;
  // A request that begins where the last one ended streams through the drive's buffer.
  if (position === head || model.rotationMicros === 0) return model.commandMicros + transfer;

  const trackBytes = model.rotationMicros / microsPerByte;
  const sameTrack = Math.floor(position / trackBytes) === Math.floor(head / trackBytes);
  const stroke = Math.min(1, Math.abs(position - head) / model.capacityBytes);
  const seekRange = model.longestSeekMicros - model.shortestSeekMicros;
  const seek = sameTrack ? 0 : model.shortestSeekMicros + seekRange * Math.sqrt(stroke);

  const arrival = (nowMicros + model.commandMicros + seek) % model.rotationMicros;
  const sectorPasses = (position % trackBytes) * microsPerByte;
  const rotation = (sectorPasses - arrival + model.rotationMicros) % model.rotationMicros;
  return model.commandMicros + seek + rotation + transfer;
}
