/**
 * Walks the files of a crashed volume, and holds each to its history. A file that has passed is not
 * examined again until its inode or its blocks differ, or more is promised of it.
 */
import { sameBytes, sameRange } from '../../../ufs/bytes';
import { inodeOffset } from '../../../ufs/geometry';
import { isDirectory, ROOT_INODE, WHITEOUT_INODE } from '../../../ufs/inode';
import { type ByteSource, PAGE_BYTES, readBytes } from '../../../ufs/medium';
import { type NumberedInode, VolumeReader } from '../../../ufs/reader';
import { briefBytes } from '../../../ufs/slabs';
import type { Superblock } from '../../../ufs/superblock';
import { type FileHistory, fileKey } from '../promises/file-history';
import type { History } from '../promises/history';
import { because } from '../promises/versions';
import type { Span } from '../recording';
import type { Problem } from '../results';
import { checkFile, type Link } from './one-file';
import { type Page, PageLog, type Reading } from './page-log';

/** An inode as it was last seen. It is replaced as soon as its bytes differ. */
interface Sighting {
  readonly offset: number;
  readonly bytes: Uint8Array;
  readonly found: NumberedInode;
  readonly key: string;
  readonly file: FileHistory | undefined;
  page: Page;
  pass?: Pass;
}

interface Pass {
  readonly reading: Reading<unknown>;
  readonly links: readonly Link[];
  /** The moments for which it holds. */
  readonly span: Span;
}

/** By inode number. */
const sightings = new WeakMap<History, Map<number, Sighting>>();

/** `additions` are directories that the root may have gained or filled since. Throws `DamageError`. */
export function checkFiles(
  disk: ByteSource,
  fs: Superblock,
  history: History,
  moments: readonly number[],
  additions: readonly string[] = [],
): Problem[] {
  return new Walk(disk, fs, history, moments, additions).run();
}

class Walk {
  private readonly problems: Problem[] = [];
  private readonly inodes: VolumeReader;
  /** There is none for the inside of a snapshot, where nothing is remembered. */
  private readonly log: PageLog | undefined;
  private readonly seen: Map<number, Sighting>;

  constructor(
    private readonly disk: ByteSource,
    private readonly fs: Superblock,
    private readonly history: History,
    private readonly moments: readonly number[],
    private readonly additions: readonly string[],
  ) {
    this.inodes = new VolumeReader(disk, fs);
    this.log = disk instanceof PageLog ? disk : undefined;
    this.seen = sightings.get(history) ?? new Map<number, Sighting>();
    if (this.log) sightings.set(history, this.seen);
  }

  run(): Problem[] {
    const { history } = this;
    const reached = new Set([history.root]);
    const waiting = [{ sighting: this.sight(ROOT_INODE), path: '' }];
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      const { file } = next.sighting;
      // A snapshot has no history of this kind, nor has a file whose making was cut short.
      if (!file?.facts.has('type')) continue;
      for (const { name, inode } of this.visit(next.sighting, file, next.path)) {
        const sighting = this.sight(inode);
        if (!sighting.file || reached.has(sighting.file)) continue;
        reached.add(sighting.file);
        waiting.push({ sighting, path: `${next.path}/${name}` });
      }
    }
    for (const file of history.files.values()) if (!reached.has(file)) this.checkAbsence(file);
    return this.problems;
  }

  /** Returns a directory's links. */
  private visit(sighting: Sighting, file: FileHistory, path: string): readonly Link[] {
    const { disk, fs, history, moments, log } = this;
    const { found, pass } = sighting;
    if (pass && this.stillHolds(pass)) return pass.links;

    const reader = new VolumeReader(disk, fs);
    let links: Link[] = [];
    const isRepaired = this.additions.length > 0;
    let hasAdditions = false;
    const check = (): Problem[] => {
      const all = isDirectory(found) ? this.linksIn(reader, found) : [];
      links = all.filter(({ name }) => file.entries.has(name) || !this.isAddition(path, name));
      hasAdditions = links.length < all.length;
      return checkFile({ reader, log, history, file, found, path, moments, isRepaired }, links);
    };
    const reading = log?.noting(check);
    const problems = reading?.result ?? check();
    this.problems.push(...problems);
    if (reading && problems.length === 0 && !hasAdditions) {
      sighting.pass = { reading, links, span: history.steadySpan(file, moments) };
    }
    return links;
  }

  private stillHolds({ reading, links, span }: Pass): boolean {
    const { moments, log } = this;
    return (
      moments[0] >= span.began &&
      moments[moments.length - 1] < span.ended &&
      log?.stillHas(reading) === true &&
      links.every(({ inode, key }) => this.sight(inode).key === key)
    );
  }

  private isAddition(directory: string, name: string): boolean {
    return this.additions.includes(directory === '' ? name : directory.slice(1));
  }

  private linksIn(reader: VolumeReader, directory: NumberedInode): Link[] {
    const entries = reader
      .entries(directory)
      .filter(({ name, inode }) => name !== '.' && name !== '..' && inode !== WHITEOUT_INODE);
    const toLinks = (): Link[] =>
      entries.map(({ name, inode }) => ({ name, inode, key: this.sight(inode).key }));
    // A directory's pass depends on which files it names, and not on all else in their inodes.
    return this.log ? this.log.noting(toLinks).result : toLinks();
  }

  private sight(inode: number): Sighting {
    const { disk, fs, log, seen } = this;
    const known = seen.get(inode);
    if (known) {
      const page = log?.pageAt(known.offset);
      if (page === known.page) return known;
      known.page = page;
      if (this.isUnchanged(known)) return known;
      seen.delete(inode);
    }
    const found = this.inodes.inode(inode);
    const key = fileKey(inode, found.generation);
    const offset = inodeOffset(fs, inode);
    const bytes = readBytes(disk, offset, fs.inodeBytes, briefBytes);
    const file = this.history.files.get(key);
    const sighting = { offset, bytes, found, key, file, page: log?.pageAt(offset) };
    seen.set(inode, sighting);
    return sighting;
  }

  private isUnchanged({ page, offset, bytes }: Sighting): boolean {
    if (page) return sameRange(page, offset % PAGE_BYTES, bytes, 0, bytes.length);
    return sameBytes(bytes, readBytes(this.disk, offset, bytes.length, briefBytes));
  }

  private checkAbsence(file: FileHistory): void {
    if ((file.namings.at(0)?.began ?? Infinity) > this.moments[this.moments.length - 1]) return;
    for (const moment of this.moments) {
      const promise = this.history.promiseOfName(file, moment);
      if (!promise) continue;
      const detail = `the file that began as ${file.path} has no name, ${because(promise, file.namings)}`;
      this.problems.push({ kind: 'lost-file', detail });
      return;
    }
  }
}
