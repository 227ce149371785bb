/** An image file or a device of the host, as the bytes of a disk. Every failure is an `InputError`. */
import fs from 'node:fs';
import { DiskStore } from '../../actors/disk-driver/store';
import { SECTOR_BYTES } from '../../ufs/bytes';
import { type Batch, type Medium, type NextBatch, readBytes } from '../../ufs/medium';
import { InputError } from '../../messages/host-errors';
import {
  type Container,
  containerOf,
  conversionCommand,
  GZIP,
  MAX_UNPACKED_BYTES,
} from './containers';
import { hostCode, onHostFile, refusalOf, UnreadableError } from './errors';
import { gunzipWithin } from './gunzip';
import { lockImage } from './lock';
import { ReadAhead } from './read-ahead';

export interface OpenOptions {
  /** Writes go to the file, which is locked against other runs until it is closed. */
  readonly writable?: boolean;
}

export class ImageFile implements Medium {
  readonly sizeBytes: number;
  /** The contents of a gzip file. */
  readonly unpacked: DiskStore | undefined;
  private readonly unlock: (() => void) | undefined;
  private fd: number;
  private ahead: ReadAhead | undefined;

  /** Opens a raw or gzip image. Only a raw one can be writable. */
  static open(path: string, { writable = false }: OpenOptions = {}): ImageFile {
    return new ImageFile(path, writable ? fs.constants.O_RDWR : fs.constants.O_RDONLY);
  }

  /** Makes a sparse file of zeros, open for writing, in place of whatever the file held. */
  static create(path: string, sizeBytes: number): ImageFile {
    return new ImageFile(path, fs.constants.O_RDWR | fs.constants.O_CREAT, sizeBytes);
  }

  private constructor(
    readonly path: string,
    flags: number,
    newSizeBytes?: number,
  ) {
    // Without O_NONBLOCK, opening a pipe would wait for a writer instead of being refused.
    this.fd = onHostFile(path, () => fs.openSync(path, flags | fs.constants.O_NONBLOCK));
    try {
      const status = fs.fstatSync(this.fd, { bigint: true });
      if (status.isDirectory()) throw new InputError(`${path}: is a directory, not an image`);
      if (status.isFIFO()) throw new InputError(`${path}: is a pipe; an image must be seekable`);
      if (flags !== fs.constants.O_RDONLY) this.unlock = lockImage(path, identityOf(status));
      if (newSizeBytes !== undefined) this.replaceWithZeros(newSizeBytes);
      this.sizeBytes = newSizeBytes ?? (status.isFile() ? Number(status.size) : this.measure());
      const container = containerOf(this);
      if (container && container !== GZIP) throw this.refusal(container, container.description);
      if (container) {
        if (this.unlock) throw this.refusal(GZIP, 'a gzip image cannot be changed in place');
        this.unpacked = this.unpack();
        this.sizeBytes = this.unpacked.sizeBytes;
        const inner = containerOf(this.unpacked);
        if (inner) throw this.refusal(GZIP, `${inner.description}, inside a gzip file`);
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  read(offset: number, into: Uint8Array): void {
    if (this.unpacked) {
      this.unpacked.read(offset, into);
      return;
    }
    for (let done = 0; done < into.length;) {
      const at = offset + done;
      const count = this.readSome(into, done, at);
      if (count === 0) throw new UnreadableError(`${this.path}: ends early, at byte ${at}`);
      done += count;
    }
  }

  readAhead(batches: readonly Batch[], origin = 0): NextBatch | undefined {
    if (this.unpacked) return undefined;
    return (this.ahead ??= new ReadAhead(this.fd)).start(batches, origin);
  }

  write(offset: number, bytes: Uint8Array): void {
    this.ahead?.cancel();
    onHostFile(this.path, () => writeFully(this.fd, bytes, offset));
  }

  /** Waits until what has been written is on the host's own disk. */
  flush(): void {
    onHostFile(this.path, () => fs.fdatasyncSync(this.fd));
  }

  close(): void {
    if (this.fd < 0) return;
    this.ahead?.close();
    fs.closeSync(this.fd);
    this.fd = -1;
    this.unlock?.();
  }

  private readSome(into: Uint8Array, start: number, offset: number): number {
    try {
      return fs.readSync(this.fd, into, start, into.length - start, offset);
    } catch (error) {
      throw refusalOf(this.path, error, UnreadableError);
    }
  }

  private replaceWithZeros(sizeBytes: number): void {
    onHostFile(this.path, () => {
      // Growing comes first, so that a size which the host refuses leaves the file as it was.
      if (sizeBytes > fs.fstatSync(this.fd).size) fs.ftruncateSync(this.fd, sizeBytes);
      fs.ftruncateSync(this.fd, 0);
      fs.ftruncateSync(this.fd, sizeBytes);
    });
  }

  /** `stat` gives a device no size, so this searches for the last sector that can be read. */
  private measure(): number {
    const sector = new Uint8Array(SECTOR_BYTES);
    const hasSectors = (count: number): boolean => {
      try {
        return fs.readSync(this.fd, sector, 0, SECTOR_BYTES, (count - 1) * SECTOR_BYTES) > 0;
      } catch (error) {
        // A bad sector is still a sector. Past the end, Linux reads nothing and gives no error.
        return process.platform === 'linux' && hostCode(error) === 'EIO';
      }
    };
    let sectors = 0;
    for (let step = 2 ** 42; step >= 1; step /= 2) if (hasSectors(sectors + step)) sectors += step;
    return sectors * SECTOR_BYTES;
  }

  private refusal(container: Container, reason: string): InputError {
    const command = conversionCommand(container, this.path, fs.existsSync);
    return new InputError(`${this.path}: ${reason}; convert it with: ${command}`);
  }

  private unpack(): DiskStore {
    const tooLarge = (): InputError => this.refusal(GZIP, 'unpacks to more than 1 GiB');
    if (this.sizeBytes > MAX_UNPACKED_BYTES) throw tooLarge();
    const packed = readBytes(this, 0, this.sizeBytes);
    let bytes: Uint8Array | undefined;
    try {
      bytes = gunzipWithin(packed, MAX_UNPACKED_BYTES);
    } catch (error) {
      throw new InputError(`${this.path}: damaged gzip file: ${(error as Error).message}`);
    }
    if (!bytes) throw tooLarge();
    const store = new DiskStore(bytes.length);
    store.write(0, bytes);
    return store;
  }
}

function identityOf({ dev, ino }: fs.BigIntStats): string {
  return `${dev}-${ino}`;
}

/** The same for every name of one file; undefined if there is no such file. */
export function fileIdentity(path: string): string | undefined {
  try {
    return identityOf(fs.statSync(path, { bigint: true }));
  } catch {
    return undefined;
  }
}

/** Writes at `offset`, or with null at the descriptor's own position. */
export function writeFully(fd: number, bytes: Uint8Array, offset: number | null): void {
  for (let done = 0; done < bytes.length;) {
    done += fs.writeSync(
      fd,
      bytes,
      done,
      bytes.length - done,
      offset === null ? null : offset + done,
    );
  }
}
