/**
 * Pass 1's short cut. Nearly every inode is free, or a file or directory with nothing wrong and at most
 * one indirect block. assembly/inodes.ts finds stretches of those, and this enters a stretch at a time.
 *
 * It never finds fault: whatever it is unsure of, it leaves untouched for pass1.ts to judge.
 */
import type { Task } from '../../../messages/bus/task';
import { hasInodeHashes, inodeHashHolds } from '../../../ufs/inode';
import type { InodeRun } from '../reading/inode-runs';
import type { ExaminedVolume } from '../reading/volume';
import type { Survey } from '../survey';
import { type Scanner, sharedScanner } from './scanner';

/** Works through one run of inodes. An `index` counts from the start of the run. */
export class PlainFiles {
  /** The inodes before this index are left, because one of them turned out not to be plain. */
  private disputedEnd = 0;
  /** The check-hashes hold from where the latest stretch began up to this index. */
  private hashedEnd = 0;

  constructor(
    private readonly volume: ExaminedVolume,
    private readonly survey: Survey,
    private readonly run: InodeRun,
    readonly bytes: Uint8Array,
  ) {}

  /** Enters files in the survey from inode `start` on, and gives the first that is not plain. */
  *enterFrom(start: number): Task<number> {
    const { first } = this.run;
    const scanner = sharedScanner();
    let index = start - first;
    if (!scanner || index < this.disputedEnd) return start;
    for (const limit = this.firstBadHashFrom(index); index < limit;) {
      scanner.load(this.volume.fs, this);
      const end = scanner.exports.scanInodes(index, limit);
      if (end === index) break;
      if (scanner.exports.wantedWords.value > 0) yield* this.loadIndirect(scanner, index, end);
      if (!scanner.exports.scanIndirect() || !this.enterStretch(scanner, index, end)) {
        this.disputedEnd = end;
        break;
      }
      index = end;
    }
    return first + index;
  }

  /** Gives the scanner the indirect blocks of the stretch that it has just listed. */
  private *loadIndirect(scanner: Scanner, start: number, end: number): Task {
    const { volume } = this;
    const { fs } = volume;
    const addresses = [...scanner.wanted.subarray(0, scanner.exports.wantedWords.value)];
    if (volume.gatherBlocks(addresses, scanner.indirect)) return;
    const blocks: Uint8Array[] = [];
    for (const address of addresses) {
      blocks.push(yield* volume.read(address, fs.fragmentsPerBlock));
      yield* volume.source.charge(0, fs.blockBytes);
    }
    // Another check may have used the scanner meanwhile.
    if (scanner.load(fs, this)) scanner.exports.scanInodes(start, end);
    blocks.forEach((block, place) => scanner.indirect.set(block, place * fs.blockBytes));
  }

  private firstBadHashFrom(start: number): number {
    const { fs } = this.volume;
    const { count } = this.run;
    if (!hasInodeHashes(fs)) return count;
    let index = Math.max(start, this.hashedEnd);
    while (index < count && inodeHashHolds(fs, this.bytes, index * fs.inodeBytes)) index++;
    return (this.hashedEnd = index);
  }

  /** Enters all of the stretch or, if it claims a fragment in use, none. Metadata counts as in use. */
  private enterStretch(scanner: Scanner, start: number, end: number): boolean {
    const { survey, run } = this;
    const { files, afterLastFile, runWords, directoryWords } = scanner.exports;
    const fragments = survey.used.addAllIfAbsent(scanner.runs, runWords.value);
    if (fragments === undefined) return false;
    if (files.value === 0) return true;
    const group = survey.groups[run.group];
    const origin = run.first - group.first;
    group.states.set(scanner.kinds.subarray(start, end), origin + start);
    group.links.set(scanner.links.subarray(start, end), origin + start);
    group.end = Math.max(group.end, origin + afterLastFile.value);
    survey.files += files.value;
    survey.usedFragments += fragments;
    this.enterDirectories(scanner.directories, directoryWords.value);
    return true;
  }

  private enterDirectories(words: Int32Array, length: number): void {
    const { survey } = this;
    const { table } = survey;
    for (let at = 0; at < length;) {
      const inode = this.run.first + words[at++];
      const size = words[at++];
      const row = survey.addDirectory(inode, size);
      for (let block = 0; block * table.blockBytes < size; block++) {
        table.addBlock(row, block, words[at++]);
      }
    }
  }
}
