/**
 * Fills a volume with something like a source tree. FreeBSD's has ten files to a directory, and
 * sizes that are log-normal with a deviation of 1.8. The files hold zeros, which take no memory.
 */
import { Random } from '../../messages/bus/random';
import { freeFragmentTotal, reservedFragments } from '../../ufs/geometry';
import type { OpenDirectory, VolumeBuilder } from './builder';

export interface TreeSpec {
  /** As fsck counts them: with the directories. */
  readonly files: number;
  /** As df reports it: the share that is used of the space outside the reserve. */
  readonly fullness: number;
  /**
   * `restored` makes all the directories before any file, as restore(8) does, so that they lie
   * together. `copied` makes each directory's files with it, as `cp -R` does.
   */
  readonly order: 'restored' | 'copied';
}

const FILES_PER_DIRECTORY = 10;
const SUBDIRECTORIES = 10;
const SIZE_DEVIATION = 1.8;

/** The builder must be new, and is finished afterwards. */
export function fillWithSourceTree(builder: VolumeBuilder, spec: TreeSpec): void {
  new Filler(builder, spec).fill();
  builder.finish();
}

class Filler {
  private readonly random = new Random(1);
  private readonly unfilled: [OpenDirectory, number][] = [];
  private readonly wantedFragments: number;
  private filesLeft: number;

  constructor(
    private readonly builder: VolumeBuilder,
    private readonly spec: TreeSpec,
  ) {
    const { fs } = builder;
    const used = fs.dataFragments - freeFragmentTotal(fs);
    this.wantedFragments = spec.fullness * (fs.dataFragments - reservedFragments(fs)) - used;
    this.filesLeft = spec.files - 1;
  }

  /** One last file takes up whatever chance has left over. */
  fill(): void {
    const { builder } = this;
    this.makeTree(builder.root, this.filesLeft - 1);
    for (const [directory, count] of this.unfilled) this.makeFiles(directory, count);
    builder.file(builder.root, 'rest', Math.max(Math.round(this.bytesLeft), 0));
  }

  private get bytesLeft(): number {
    const { builder } = this;
    return (this.wantedFragments - builder.takenFragments) * builder.fs.fragmentBytes;
  }

  /** Makes a tree that has `count` files and directories below `parent`. */
  private makeTree(parent: OpenDirectory, count: number): void {
    const own = this.random.below(2 * FILES_PER_DIRECTORY - 1);
    const children = Math.min(SUBDIRECTORIES, Math.floor((count - own) / FILES_PER_DIRECTORY));
    const files = children > 0 ? own : count;
    for (let child = 0, left = count - files; child < children; child++) {
      const share = Math.round(left / (children - child));
      this.filesLeft--;
      this.makeTree(this.builder.directory(parent, `directory${child}`), share - 1);
      left -= share;
    }
    if (this.spec.order === 'copied') this.makeFiles(parent, files);
    else this.unfilled.push([parent, files]);
  }

  /** The mean size follows the space that is left, so that files and space run out together. */
  private makeFiles(directory: OpenDirectory, count: number): void {
    const { builder, bytesLeft } = this;
    const meanBytes = bytesLeft / this.filesLeft - builder.fs.fragmentBytes / 2;
    for (let file = 0; file < count; file++) {
      const size = Math.min(meanBytes * this.logNormal(), bytesLeft / count / 2);
      builder.file(directory, `file${file}.c`, Math.max(Math.round(size), 0));
    }
    this.filesLeft -= count;
    if (directory !== builder.root) builder.close(directory);
  }

  /** With a mean of 1, by the Box-Muller transform. */
  private logNormal(): number {
    const uniform = (): number => (this.random.uint32() + 1) / 2 ** 32;
    const normal = Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
    return Math.exp(SIZE_DEVIATION * normal - SIZE_DEVIATION ** 2 / 2);
  }
}
