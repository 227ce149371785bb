/**
 * The paper's two volumes, filled by this system's own kernel so that FFS decides the layout.
 *
 * The paper gives the sizes and the number of files, and not what the files were. They are taken to
 * be like a source tree: FreeBSD's has ten files to a directory, and sizes that are log-normal with
 * a deviation of 1.8. They hold zeros, which take no memory. As restore(8) does, this makes all
 * the directories before any file.
 */
import { boot, type DiskStore, OpenFlag, type SystemCalls, type Task } from '../../boot';
import { writeAll } from '../../messages/bus/process';
import { Random } from '../../messages/bus/random';

export interface VolumeSpec {
  readonly name: string;
  readonly sizeBytes: number;
  readonly blockBytes: number;
  readonly fragmentBytes: number;
  /** As fsck counts them: with the directories. */
  readonly files: number;
}

export const VOLUMES = {
  small: {
    name: '0.5 GB',
    sizeBytes: 512 * 2 ** 20,
    blockBytes: 8192,
    fragmentBytes: 1024,
    files: 70_874,
  },
  large: {
    name: '7.7 GB',
    sizeBytes: 7885 * 2 ** 20,
    blockBytes: 16_384,
    fragmentBytes: 2048,
    files: 520_715,
  },
} as const satisfies Record<string, VolumeSpec>;

export type Size = keyof typeof VOLUMES;

/** As df reports it: of the space outside the reserve. */
const FULLNESS = 0.9;
/** What newfs gave in 2001. */
const FRAGMENTS_PER_INODE = 4;
const FILES_PER_DIRECTORY = 10;
const SUBDIRECTORIES = 10;
const SIZE_DEVIATION = 1.8;
const DEVICE = '/dev/da0a';
const ZEROS = new Uint8Array(2 ** 20);

/** The volume as newfs leaves it, in the words of `--disk`. It has no soft updates. */
export function emptyVolume({ sizeBytes, blockBytes, fragmentBytes }: VolumeSpec): string {
  const density = FRAGMENTS_PER_INODE * fragmentBytes;
  return `new:${sizeBytes}:-O 1 -b ${blockBytes} -f ${fragmentBytes} -i ${density}`;
}

/** A clean UFS1 volume with soft updates. `onProgress` hears what share of the files is made. */
export function buildVolume(spec: VolumeSpec, onProgress?: (share: number) => void): DiskStore {
  const system = boot({
    fstab: `${DEVICE} / ufs rw,async 1 1`,
    disks: { [DEVICE]: `${emptyVolume(spec)} -U` },
    diskModel: 'ssd',
  });
  system.run((sys) => new Filler(sys, spec, onProgress).fill());
  system.halt();
  return system.forkDisks()[DEVICE];
}

class Filler {
  private readonly random = new Random(1);
  private readonly filesByDirectory = new Map<string, number>();

  constructor(
    private readonly sys: SystemCalls,
    private readonly spec: VolumeSpec,
    private readonly onProgress?: (share: number) => void,
  ) {}

  /** One last file takes up whatever chance has left over. */
  *fill(): Task {
    const { files } = yield* this.remaining();
    yield* this.makeDirectories('/', files - 1);
    for (const [path, count] of this.filesByDirectory) {
      yield* this.sys.chdir({ path });
      yield* this.makeFiles(count);
    }
    yield* this.makeFile('/rest', (yield* this.remaining()).bytes);
  }

  /** Makes the directories of a tree that is to have `count` files and directories below `parent`. */
  private *makeDirectories(parent: string, count: number): Task {
    const own = this.random.below(2 * FILES_PER_DIRECTORY - 1);
    const children = Math.min(SUBDIRECTORIES, Math.floor((count - own) / FILES_PER_DIRECTORY));
    const files = children > 0 ? own : count;
    this.filesByDirectory.set(parent, files);
    for (let child = 0, left = count - files; child < children; child++) {
      const share = Math.round(left / (children - child));
      const path = `${parent}directory${child}/`;
      yield* this.sys.mkdir({ path, mode: 0o755 });
      yield* this.makeDirectories(path, share - 1);
      left -= share;
    }
  }

  /** The mean size follows the space that is left, so that files and space run out together. */
  private *makeFiles(count: number): Task {
    const { files, bytes } = yield* this.remaining();
    const meanBytes = bytes / files - this.spec.fragmentBytes / 2;
    for (let file = 0; file < count; file++) {
      const size = Math.min(meanBytes * this.logNormal(), bytes / count / 2);
      yield* this.makeFile(`file${file}.c`, size);
    }
    this.onProgress?.(1 - files / this.spec.files);
  }

  private *makeFile(path: string, sizeBytes: number): Task {
    const { sys } = this;
    const fd = yield* sys.open({ path, flags: OpenFlag.O_WRONLY | OpenFlag.O_CREAT, mode: 0o644 });
    for (let left = Math.round(sizeBytes); left > 0; left -= ZEROS.length) {
      yield* writeAll(sys, fd, ZEROS.subarray(0, left));
    }
    yield* sys.close({ fd });
  }

  private *remaining(): Task<{ files: number; bytes: number }> {
    const volume = yield* this.sys.statfs({ path: '/' });
    const used = volume.totalFragments - volume.freeFragments;
    const wanted = FULLNESS * (used + volume.availableFragments);
    return {
      files: this.spec.files - (volume.totalInodes - volume.freeInodes),
      bytes: (wanted - used) * volume.fragmentBytes,
    };
  }

  /** With a mean of 1, by the Box-Muller transform. */
  private logNormal(): number {
    const uniform = (): number => (this.random.uint32() + 1) / 2 ** 32;
    const normal = Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
    return Math.exp(SIZE_DEVIATION * normal - SIZE_DEVIATION ** 2 / 2);
  }
}
