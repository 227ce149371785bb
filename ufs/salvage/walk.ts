/**
 * Going through a damaged volume's files: those that have names, and then the orphans. Each
 * directory is entered once, however many names lead to it, so a loop does no harm.
 */
import { setBit, testBit } from '../bytes';
import { inodeCount } from '../geometry';
import { FileType, fileType, isDirectory, isSnapshot, ROOT_INODE } from '../inode';
import type { NumberedInode } from '../reader';
import { storedRuns } from './contents';
import { type Found, listDirectory, type Listing } from './directories';
import { inodesInUse, readInode } from './inodes';
import type { Complain, DamagedVolume } from './volume';

export interface Visitor {
  /** Returns the path under which the file was taken, or undefined to pass it by. */
  enter(found: Found): string | undefined;
  /** Follows the last of a directory's files. */
  leave(found: Found): void;
  /** A second name of a directory, which a crash in a rename can leave. It is not entered. */
  alias(path: string): void;
  complain(path: string, problem: string): void;
}

interface OpenDirectory extends Found {
  readonly listing: Listing;
  next: number;
}

const ignore: Complain = () => undefined;

export class Walk {
  /** A bit for each inode. */
  private readonly reached: Uint8Array;

  constructor(
    private readonly volume: DamagedVolume,
    private readonly visitor: Visitor,
  ) {
    this.reached = this.newInodeSet();
  }

  /** Visits a file and all below it. */
  visit(top: Found): void {
    const open: OpenDirectory[] = [];
    this.enter(top, open);
    for (let directory = open.at(-1); directory; directory = open.at(-1)) {
      const entry = directory.listing.names.at(directory.next++);
      if (!entry) {
        this.visitor.leave(directory);
        open.pop();
        continue;
      }
      const path = `${directory.path}/${entry.name}`;
      const file = readInode(this.volume, entry.inode, this.complainOf(path), entry.type);
      if (file) this.enter({ path, file }, open);
    }
  }

  /** Makes an orphan of a file that was visited, and that could not be taken after all. */
  forget(inode: number): void {
    setBit(this.reached, inode, false);
  }

  /**
   * The files that hold something and have not been visited. The caller visits each before it asks
   * for the next. The tops of trees come first, so that the files below them keep their names.
   */
  *orphans(complain: Complain): Generator<NumberedInode, void> {
    const [directories, others, named] = [1, 2, 3].map(() => this.newInodeSet());
    for (const number of inodesInUse(this.volume, complain)) {
      const file = this.unreached(number);
      if (!file || this.volume.fs.hiddenInodes.includes(number)) continue;
      if (isDirectory(file)) {
        const { names } = listDirectory(this.volume, file, ignore);
        for (const { inode } of names) setBit(named, inode, true);
        if (names.length > 0) setBit(directories, number, true);
      } else if (this.holdsData(file)) {
        setBit(others, number, true);
      }
    }
    yield* this.stillUnreached(directories, (number) => !testBit(named, number));
    // The directories that are left name each other in a loop.
    yield* this.stillUnreached(directories, () => true);
    yield* this.stillUnreached(others, () => true);
  }

  private enter({ path, file }: Found, open: OpenDirectory[]): void {
    const problems: string[] = [];
    const listing = isDirectory(file) ? this.listAtHome(file, open, problems) : undefined;
    if (isDirectory(file) && !listing) {
      this.visitor.alias(path);
      return;
    }
    const taken = this.visitor.enter({ path, file });
    if (taken === undefined) return;
    setBit(this.reached, file.number, true);
    problems.forEach(this.complainOf(path));
    if (listing) open.push({ path: taken, file, listing, next: 0 });
  }

  /** Of two names for a directory, the true one is in the parent that its `..` names. */
  private listAtHome(
    directory: NumberedInode,
    open: readonly OpenDirectory[],
    problems: string[],
  ): Listing | undefined {
    if (testBit(this.reached, directory.number)) return undefined;
    const listing = listDirectory(this.volume, directory, (problem) => problems.push(problem));
    const { parent } = listing;
    if (!this.isWhole || open.length === 0) return listing;
    if (parent === undefined || parent === open[open.length - 1].file.number) return listing;
    const home = readInode(this.volume, parent, ignore);
    const isNamedThere =
      home !== undefined &&
      isDirectory(home) &&
      listDirectory(this.volume, home, ignore).names.some(
        ({ inode }) => inode === directory.number,
      );
    return isNamedThere ? undefined : listing;
  }

  /** A walk that began below the root may never come to a directory's other name. */
  private get isWhole(): boolean {
    return testBit(this.reached, ROOT_INODE);
  }

  private holdsData(file: NumberedInode): boolean {
    if (fileType(file.mode) === FileType.symlink) return file.size > 0;
    if (fileType(file.mode) !== FileType.regular || isSnapshot(file)) return false;
    return !storedRuns(this.volume, file, () => undefined).next().done;
  }

  private *stillUnreached(
    set: Uint8Array,
    isWanted: (number: number) => boolean,
  ): Generator<NumberedInode, void> {
    for (let byte = 0; byte < set.length; byte++) {
      for (let number = 8 * byte; set[byte] !== 0 && number < 8 * (byte + 1); number++) {
        const file = testBit(set, number) && isWanted(number) && this.unreached(number);
        if (file) yield file;
      }
    }
  }

  private unreached(number: number): NumberedInode | undefined {
    return testBit(this.reached, number) ? undefined : readInode(this.volume, number, ignore);
  }

  private complainOf(path: string): Complain {
    return (problem) => this.visitor.complain(path, problem);
  }

  private newInodeSet(): Uint8Array {
    return new Uint8Array(Math.ceil(inodeCount(this.volume.fs) / 8));
  }
}
