/** Where the passes get their blocks. An image answers at once; a simulated device may sleep. */
import { FINISHED, type Task } from '../../../messages/bus/task';
import { brief } from '../../../ufs/slabs';
import {
  type Batch,
  BATCH_BYTES,
  type ByteSource,
  type Medium,
  type NextBatch,
} from '../../../ufs/medium';
import { isUnreadable } from '../../../ufs/unreadable';

/** Offsets and lengths are whole sectors. */
export interface BlockSource {
  readonly sizeBytes: number;
  read(offset: number, length: number): Task<Uint8Array>;
  /** Reads up to `BATCH_BYTES` into an array that the next `scan` at the same depth may use again. */
  scan(offset: number, length: number, depth?: number): Task<Uint8Array>;
  /** Reads parts of one length, end to end, if that can be done without sleeping or failing. */
  gather?(offsets: readonly number[], length: number, into: Uint8Array): boolean;
  /** These two are as a `ByteSource`'s. */
  sharedPage?(offset: number): Uint8Array | undefined;
  readAhead?(batches: readonly Batch[]): NextBatch | undefined;
  /** Accounts for the time that examining so many inodes or entries, and so many bytes, takes. */
  charge(records: number, bytes: number): Task;
}

export interface Disk extends BlockSource {
  write(offset: number, bytes: Uint8Array): Task;
  /** No later write may reach the platters before those made so far. */
  flush(): Task;
}

/** Checks of images never interleave, so they can all share these. */
const scratch: (ArrayBuffer | undefined)[] = [];
/** A large buffer starts 16 bytes into a page. Reads are a quarter faster into the start of a cache line. */
const ALIGNMENT_BYTES = 48;

export class ImageSource implements BlockSource {
  readonly sizeBytes: number;

  constructor(private readonly source: ByteSource) {
    this.sizeBytes = source.sizeBytes;
  }

  *read(offset: number, length: number): Task<Uint8Array> {
    const bytes = brief.bytes(length);
    this.source.read(offset, bytes);
    return bytes;
  }

  gather(offsets: readonly number[], length: number, into: Uint8Array): boolean {
    try {
      for (let part = 0; part < offsets.length; part++) {
        this.source.read(offsets[part], into.subarray(part * length, (part + 1) * length));
      }
      return true;
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      return false;
    }
  }

  sharedPage(offset: number): Uint8Array | undefined {
    return this.source.sharedPage?.(offset);
  }

  readAhead(batches: readonly Batch[]): NextBatch | undefined {
    return this.source.readAhead?.(batches);
  }

  *scan(offset: number, length: number, depth = 0): Task<Uint8Array> {
    const bytes = new Uint8Array(
      (scratch[depth] ??= new ArrayBuffer(ALIGNMENT_BYTES + BATCH_BYTES)),
      ALIGNMENT_BYTES,
      length,
    );
    this.source.read(offset, bytes);
    return bytes;
  }

  /** Real time passes by itself. */
  charge(): Task {
    return FINISHED;
  }
}

export class ImageDisk extends ImageSource implements Disk {
  constructor(
    private readonly medium: Medium,
    private readonly flushMedium?: () => void,
  ) {
    super(medium);
  }

  *write(offset: number, bytes: Uint8Array): Task {
    this.medium.write(offset, bytes);
  }

  *flush(): Task {
    this.flushMedium?.();
  }
}
