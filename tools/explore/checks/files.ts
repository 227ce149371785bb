/** Whether the files on a crashed volume are as they were promised to be. */
import { isDirectory, ROOT_INODE, WHITEOUT_INODE } from '../../../ufs/inode';
import type { ByteSource } from '../../../ufs/medium';
import { printable } from '../../../ufs/names';
import { type NumberedInode, VolumeReader } from '../../../ufs/reader';
import { factsOf, type FileHistory, fileKey, hasContents } from '../promises/file-history';
import type { History } from '../promises/history';
import {
  type Acknowledgement,
  allows,
  AT_MOUNT,
  because,
  isSettled,
  latest,
} from '../promises/versions';
import type { Problem } from '../results';
import { checkContents } from './contents';
import { PageLog, type Pages } from './page-log';

interface Visit {
  readonly path: string;
  readonly found: NumberedInode;
  readonly key: string;
}

interface Moment {
  readonly moment: number;
  /** The latest of the whole volume. */
  readonly sync: Acknowledgement;
}

/** Contents that have passed. They pass at later moments too, until more of them is promised. */
interface Pass {
  readonly found: NumberedInode;
  readonly pages: Pages;
  readonly moment: number;
  readonly settled: number;
}

const passes = new WeakMap<FileHistory, Pass>();

/** `additions` are names that the root may have gained since. Throws `DamageError`. */
export function checkFiles(
  disk: ByteSource,
  history: History,
  moments: readonly number[],
  additions: readonly string[] = [],
): Problem[] {
  return new FileCheck(disk, history, moments, additions).run();
}

class FileCheck {
  private readonly problems: Problem[] = [];
  private readonly reader: VolumeReader;
  private readonly moments: readonly Moment[];
  private readonly reached = new Map<string, Visit>();

  constructor(
    private readonly disk: ByteSource,
    private readonly history: History,
    moments: readonly number[],
    private readonly additions: readonly string[],
  ) {
    this.reader = new VolumeReader(disk);
    this.moments = moments.map((moment) => ({
      moment,
      sync: latest(history.syncs, moment, AT_MOUNT),
    }));
  }

  run(): Problem[] {
    const { history, reached } = this;
    const { key } = history.root;
    reached.set(key, { path: '', found: this.reader.inode(ROOT_INODE), key });
    // The map grows as the walk goes on.
    for (const visit of reached.values()) {
      const file = history.files.get(visit.key);
      // A file that was being made when a call failed, or a snapshot.
      if (!file?.facts.has('type')) continue;
      this.checkFacts(visit, file);
      if (isDirectory(visit.found)) this.checkNames(visit, file, this.list(visit));
      else if (hasContents(visit.found)) this.checkData(visit, file);
    }
    for (const file of history.files.values()) if (!reached.has(file.key)) this.checkAbsence(file);
    return this.problems;
  }

  /** By name, the keys of the files in a directory. They join the walk. */
  private list({ path, found: directory }: Visit): Map<string, string> {
    const listing = new Map<string, string>();
    for (const { name, inode } of this.reader.entries(directory)) {
      if (name === '.' || name === '..' || inode === WHITEOUT_INODE) continue;
      const found = this.reader.inode(inode);
      const key = fileKey(inode, found.generation);
      if (listing.has(name)) this.report('duplicate-name', `${path}/${name} is there twice`);
      listing.set(name, key);
      if (!this.reached.has(key)) this.reached.set(key, { path: `${path}/${name}`, found, key });
    }
    return listing;
  }

  private checkNames({ path }: Visit, directory: FileHistory, listing: Map<string, string>): void {
    for (const name of listing.keys()) {
      if (directory.entries.has(name) || (path === '' && this.additions.includes(name))) continue;
      this.report('wrong-name', `${path}/${name} is there, and no such name was made`);
    }
    for (const [name, { versions, acknowledgements }] of directory.entries) {
      const key = listing.get(name);
      for (const { moment, sync } of this.moments) {
        const promise = latest(acknowledgements, moment, latest(directory.fsyncs, moment, sync));
        if (allows(versions, key, promise, moment)) continue;
        const reason = because(promise, versions);
        if (key === undefined) this.report('lost-name', `${path}/${name} is missing, ${reason}`);
        else if (!versions.some(({ value }) => value === key)) {
          this.report('wrong-name', `${path}/${name} leads to a file that never had that name`);
        } else this.report('wrong-name', `${path}/${name} still leads to its old file, ${reason}`);
        break;
      }
    }
  }

  private checkFacts({ path, found }: Visit, file: FileHistory): void {
    const facts = factsOf(this.reader, found);
    const complain = (fact: string, reason: string): void =>
      this.report('wrong-status', `${path || '/'} has the wrong ${fact}, ${reason}`);
    for (const fact of facts.keys())
      if (!file.facts.has(fact)) complain(fact, 'which it was never given');
    for (const [fact, versions] of file.facts) {
      for (const { moment, sync } of this.moments) {
        const promise = latest(file.fsyncs, moment, sync);
        if (allows(versions, facts.get(fact), promise, moment)) continue;
        complain(fact, because(promise, versions));
        break;
      }
    }
  }

  private checkData({ path, found }: Visit, file: FileHistory): void {
    const { reader, history } = this;
    const log = this.disk instanceof PageLog ? this.disk : undefined;
    // The reader remembers indirect blocks, so only the first comparison reads all the pages.
    let pages: Pages | undefined;
    for (const { moment, sync } of this.moments) {
      if (moment >= file.obscuredFrom) break;
      const promise = latest(file.fsyncs, moment, sync);
      let settled = 0;
      for (const change of file.changes) if (isSettled(change, promise)) settled++;
      const pass = passes.get(file);
      const isKnown = pass?.settled === settled && pass.moment <= moment;
      if (isKnown && sameStorage(pass.found, found) && log?.stillHas(pass.pages)) continue;
      pages ??= log?.begin();
      const { original } = history;
      const problem = checkContents({ path, reader, found, original, file, promise, moment });
      if (problem) {
        this.report(problem.kind, problem.detail);
        break;
      }
      if (pages) passes.set(file, { found, pages, moment: lastChangeBy(file, moment), settled });
    }
    log?.end();
  }

  private checkAbsence(file: FileHistory): void {
    for (const { moment, sync } of this.moments) {
      const promise = latest(file.reachedBy, moment, sync);
      if (!file.mustExist(promise, moment)) continue;
      const reason = because(promise, file.namings);
      this.report('lost-file', `the file that began as ${file.path} has no name, ${reason}`);
      return;
    }
  }

  private report(kind: string, detail: string): void {
    this.problems.push({ kind, detail: printable(detail) });
  }
}

function sameStorage(a: NumberedInode, b: NumberedInode): boolean {
  return a.size === b.size && a.pointers.every((pointer, slot) => pointer === b.pointers[slot]);
}

function lastChangeBy({ changes }: FileHistory, moment: number): number {
  return changes.findLast(({ began }) => began <= moment)?.began ?? 0;
}
