/**
 * Copies the files of a damaged volume into a folder of the host. It writes only through `HostFiles`,
 * which follows no symbolic link, and only below directories that it has itself seen to be real.
 */
import { typeName } from '../../actors/userland/shell/format';
import type { HostFiles, Put } from '../../boot/host/files';
import { runWithoutSleeping, type Task } from '../../messages/bus/task';
import { isSystemError, SystemError, tolerating } from '../../messages/errors';
import { InputError } from '../../messages/host-errors';
import { nonZeroRuns, SECTOR_BYTES } from '../../ufs/bytes';
import { freeFragmentTotal } from '../../ufs/geometry';
import { FileType, fileType, isDirectory, isSnapshot } from '../../ufs/inode';
import type { NumberedInode } from '../../ufs/reader';
import { readFile } from '../../ufs/salvage/contents';
import {
  findPath,
  type Found,
  listDirectory,
  numberedName,
  readLink,
} from '../../ufs/salvage/directories';
import { readInode } from '../../ufs/salvage/inodes';
import type { DamagedVolume } from '../../ufs/salvage/volume';
import { type Visitor, Walk } from '../../ufs/salvage/walk';
import { formatSize } from '../../ufs/sizes';
import type { Reporter } from '../cli/salvage-tool';
import type { Helper } from './helper';

const BUFFER_BYTES = 2 ** 20;
/** Until it is whole and has its own owner and mode, a directory is private. */
const PRIVATE_DIRECTORY = 0o700;
const PLAIN_DIRECTORY = 0o777;

const ignore = (): void => undefined;

/** No byte of the file could be read. A file of zeros in its place would only mislead. */
class NothingToCopy extends Error {}

export class Extraction implements Visitor {
  files = 0;
  bytes = 0;
  orphans = 0;
  /** The folder for orphans, whose name the volume's root does not have. */
  orphanage = 'lost+found';
  private readonly buffer = new Uint8Array(BUFFER_BYTES);
  private readonly walk: Walk;
  /** Where each file with several names was copied to. */
  private readonly copies = new Map<number, string>();
  /** For each open directory, the path of each file made in it, by its name in lower case. */
  private readonly siblings = [new Map<string, string>()];
  /** Each is as large as the volume, so they wait until all else has found room. */
  private readonly snapshots: Found[] = [];
  /** Directories that get their mode and times once the helper has answered so many jobs. */
  private readonly closing: (Found & { readonly jobs: number })[] = [];
  private expectedBytes = (): number => 0;

  constructor(
    private readonly volume: DamagedVolume,
    private readonly host: HostFiles,
    private readonly root: string,
    private readonly reporter: Reporter,
    private readonly helper?: Helper,
  ) {
    this.walk = new Walk(volume, this);
  }

  copyAll(): void {
    const { volume, reporter } = this;
    const { fs } = volume;
    this.expectedBytes = () => (fs.dataFragments - freeFragmentTotal(fs)) * fs.fragmentBytes;
    const top = findPath(volume, '/', false, reporter.about('/'));
    if (top) {
      this.walk.visit(top);
      const { names } = listDirectory(volume, top.file, ignore);
      const isTaken = (): boolean =>
        names.some(({ name }) => name.toLowerCase() === this.orphanage);
      for (let copy = 1; isTaken(); copy++) this.orphanage = `lost+found.${copy}`;
    }
    this.settle(true);
    this.copyOrphans();
    this.copySnapshots();
  }

  copyPaths(paths: readonly string[]): void {
    const { volume, reporter } = this;
    const found = paths.flatMap(
      (path) => findPath(volume, path, false, reporter.about(path)) ?? [],
    );
    const tops = found.filter(
      ({ path }, index) =>
        !found.some(
          (other, at) => path.startsWith(`${other.path}/`) || (other.path === path && at < index),
        ),
    );
    let total: number | undefined;
    this.expectedBytes = () => (total ??= storedBytesBelow(volume, tops));
    for (const top of tops) if (this.makeParents(top.path)) this.walk.visit(top);
    this.copySnapshots();
  }

  enter({ path: wanted, file }: Found): string | undefined {
    // The user's folder keeps its own owner and mode.
    if (wanted === '') return wanted;
    const path = this.freePath(wanted, file);
    if (isSnapshot(file) && fileType(file.mode) === FileType.regular) {
      this.snapshots.push({ path, file });
    } else if (!this.handOver(path, file) && !this.attempt(path, this.make(path, file))) {
      return undefined;
    }
    if (isDirectory(file)) this.siblings.push(new Map());
    this.showProgress();
    return path;
  }

  leave({ path, file }: Found): void {
    if (path === '') return;
    this.siblings.pop();
    this.closing.push({ path, file, jobs: this.helper?.taken ?? 0 });
    this.settle(false);
  }

  alias(path: string): void {
    this.reporter.note(`${path}: a second name of a directory; left out`);
  }

  complain(path: string, problem: string): void {
    this.reporter.about(path)(problem);
  }

  /** A file with several names must be there by the time that its second name is linked to it. */
  private handOver(path: string, { mode, links, number }: NumberedInode): boolean {
    if (!this.helper || fileType(mode) !== FileType.regular || links > 1) return false;
    this.settle(false);
    return this.helper.offer({ path, inode: number });
  }

  /** Takes in the helper's answers, and finishes each directory that has all its files. */
  private settle(waitsForAll: boolean): void {
    const { helper, closing } = this;
    for (const { jobs, bytes, returned } of helper?.collect(waitsForAll) ?? []) {
      this.files += jobs - returned.length;
      this.bytes += bytes;
      for (const { path, inode } of returned) {
        const file = readInode(this.volume, inode, ignore);
        if (file && !this.attempt(path, this.make(path, file))) this.walk.forget(inode);
      }
    }
    while (closing.length > 0 && closing[0].jobs <= (helper?.answered ?? 0)) {
      const [{ path, file }] = closing.splice(0, 1);
      this.attempt(path, this.host.setStatus(this.root + path, file));
    }
  }

  private copyOrphans(): void {
    const { volume, reporter } = this;
    const folder = `/${this.orphanage}`;
    for (const { number } of this.walk.orphans(reporter.about(folder))) {
      const path = `${folder}/#${number}`;
      if (this.orphans === 0 && !this.makeParents(path, PRIVATE_DIRECTORY)) return;
      this.orphans++;
      const file = readInode(volume, number, reporter.about(path));
      if (file) this.walk.visit({ path, file });
    }
  }

  private copySnapshots(): void {
    this.settle(true);
    for (const { path, file } of this.snapshots) {
      const parent = this.root + path.slice(0, path.lastIndexOf('/'));
      const before = runWithoutSleeping(tolerating(this.host.status(parent, false)));
      this.attempt(path, this.make(path, file));
      if (before && parent !== this.root) this.attempt(path, this.host.setStatus(parent, before));
    }
  }

  private makeParents(path: string, mode = PLAIN_DIRECTORY): boolean {
    for (let end = path.indexOf('/', 1); end > 0; end = path.indexOf('/', end + 1)) {
      const parent = path.slice(0, end);
      if (!this.attempt(parent, this.host.makeDirectory(this.root + parent, mode))) return false;
    }
    return true;
  }

  /** On macOS and Windows, `Makefile` would replace `makefile`. The second gets another name. */
  private freePath(path: string, file: NumberedInode): string {
    const made = this.siblings[this.siblings.length - 1];
    const nameAt = path.lastIndexOf('/') + 1;
    const folded = path.slice(nameAt).normalize().toLowerCase();
    const earlier = made.get(folded);
    if (earlier === undefined) {
      made.set(folded, path);
      return path;
    }
    this.settle(true);
    const identityOf = (each: string): string | undefined =>
      runWithoutSleeping(tolerating(this.host.status(this.root + each, false)))?.identity;
    const identity = identityOf(earlier);
    if (identity === undefined || identity !== identityOf(path)) return path;
    if (this.copies.get(file.number) === earlier) return path;
    const other = path.slice(0, nameAt) + numberedName(path.slice(nameAt), file.number);
    this.reporter.note(`${path}: the host takes it for ${earlier}; extracted as ${other}`);
    return other;
  }

  private *make(path: string, file: NumberedInode): Task {
    const { host } = this;
    const target = this.root + path;
    const type = fileType(file.mode);
    if (type === FileType.directory) {
      yield* host.makeDirectory(target, PRIVATE_DIRECTORY);
    } else if (type !== FileType.regular && type !== FileType.symlink) {
      this.reporter.note(`${path}: ${typeName(file)} left out`);
    } else if (yield* this.linkToCopy(target, file)) {
      this.files++;
    } else {
      if (type === FileType.regular) {
        yield* host.writeAtOnce(target, file, (put) => this.fill(path, file, put));
      } else {
        const text = readLink(this.volume, file, this.reporter.about(path));
        if (text === undefined) return;
        yield* host.makeSymlink(target, text);
        yield* host.setStatus(target, file);
      }
      this.files++;
      if (file.links > 1) this.copies.set(file.number, path);
    }
  }

  /** Where the host has no hard links, or allows fewer, the file is copied again. */
  private *linkToCopy(target: string, file: NumberedInode): Task<boolean> {
    const copy = this.copies.get(file.number);
    if (copy === undefined) return false;
    try {
      yield* this.host.makeLink(target, this.root + copy);
      return true;
    } catch (error) {
      if (isSystemError(error)) return false;
      throw error;
    }
  }

  private fill(path: string, file: NumberedInode, put: Put): number {
    const [bytesBefore, problemsBefore] = [this.bytes, this.reporter.problems];
    const pieces = readFile(this.volume, file, this.buffer, this.reporter.about(path));
    for (const { offset, bytes } of pieces) {
      if (!isSnapshot(file)) put(offset, bytes);
      else for (const [start, run] of nonZeroRuns(bytes)) put(offset + start, run);
      this.bytes += bytes.length;
      this.showProgress();
    }
    if (this.bytes === bytesBefore && this.reporter.problems > problemsBefore) {
      throw new NothingToCopy();
    }
    return file.size;
  }

  /** A refusal by the host costs one file, unless every file after it would fail too. */
  private attempt(path: string, task: Task): boolean {
    try {
      runWithoutSleeping(task);
    } catch (error) {
      if (error instanceof NothingToCopy) return true;
      if (!(error instanceof SystemError)) throw error;
      if (['ENOSPC', 'EDQUOT', 'EROFS'].includes(error.code)) {
        throw new InputError(`${this.root + path}: ${error.message}`);
      }
      this.complain(path, `cannot be written: ${error.message}`);
      return false;
    }
    return true;
  }

  private showProgress(): void {
    const { progress } = this.reporter;
    if (!progress.isDue) return;
    const fraction = Math.min(this.bytes / Math.max(this.expectedBytes(), 1), 1);
    progress.show(formatSize(this.bytes, 'column').padStart(4), fraction);
  }
}

function storedBytesBelow(volume: DamagedVolume, tops: readonly Found[]): number {
  let bytes = 0;
  const enter = ({ path, file }: Found): string => {
    bytes += Math.min(file.size, file.sectors * SECTOR_BYTES);
    return path;
  };
  const walk = new Walk(volume, { enter, leave: ignore, alias: ignore, complain: ignore });
  for (const top of tops) walk.visit(top);
  return bytes;
}
