/** The images that a user has given to the page. They are refused as the command line refuses them. */
import { Gunzip } from 'fflate';
import { DiskStore } from '../../../actors/disk-driver/store';
import {
  type Container,
  containerOf,
  conversionCommand,
  GZIP,
  MAX_UNPACKED_BYTES,
} from '../../../boot/host/containers';
import { InputError } from '../../../messages/host-errors';
import { type ByteSource, type Medium, readBytes } from '../../../ufs/medium';
import { PartitionError, selectVolume } from '../../../ufs/partitions';

/** A piece of gzip unpacks to at most a thousand times its size. */
const PIECE_BYTES = 2 ** 15;

export class Images {
  private readonly files = new Map<string, ByteSource>();

  add(name: string, file: ByteSource): void {
    const container = containerOf(file);
    if (container && container !== GZIP) throw refusal(name, container, container.description);
    const image = container ? unpack(name, file) : file;
    const inner = container && containerOf(image);
    if (inner) throw refusal(name, GZIP, `${inner.description}, inside a gzip file`);
    this.files.set(name, image);
  }

  /** `spec` is `NAME` or `NAME@PARTITION`. The image itself never changes. */
  open(spec: string): Medium | undefined {
    const [name, partition] = this.files.has(spec) ? [spec] : spec.split(/@(?=[^@]*$)/);
    const image = this.files.get(name);
    if (!image) return undefined;
    try {
      return DiskStore.over(selectVolume(DiskStore.over(image), name, partition));
    } catch (error) {
      throw error instanceof PartitionError ? new InputError(error.message) : error;
    }
  }
}

function refusal(name: string, container: Container, reason: string): InputError {
  const command = conversionCommand(container, name, () => false);
  return new InputError(`${name}: ${reason}; convert it with: ${command}`);
}

function unpack(name: string, file: ByteSource): ByteSource {
  const store = new DiskStore(MAX_UNPACKED_BYTES);
  let sizeBytes = 0;
  const gunzip = new Gunzip((bytes) => {
    if (sizeBytes + bytes.length > MAX_UNPACKED_BYTES)
      throw refusal(name, GZIP, 'unpacks to more than 1 GiB');
    store.write(sizeBytes, bytes);
    sizeBytes += bytes.length;
  });
  try {
    for (let at = 0; at < file.sizeBytes; at += PIECE_BYTES) {
      const length = Math.min(PIECE_BYTES, file.sizeBytes - at);
      gunzip.push(readBytes(file, at, length), at + length === file.sizeBytes);
    }
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`${name}: damaged gzip file: ${(error as Error).message}`);
  }
  return { sizeBytes, read: (offset, into) => store.read(offset, into) };
}
