/**
 * Pass 1's short cut. Nearly every inode is free, or a file or directory with no hole, at most one
 * indirect block and nothing wrong. A few tight loops over 32-bit words deal with those several times
 * as fast as the general way, and are compiled sooner, which matters in a check of half a second.
 *
 * It never finds fault: whatever it is unsure of, it leaves untouched for pass1.ts to judge.
 */
import type { Task } from '../../../messages/bus/task';
import { carveWords, isZero, readWords } from '../../../ufs/bytes';
import { kindOfMode } from '../../../ufs/directory';
import { DIRECT_POINTERS, FileFlag, FileType, inodeHashHolds, TYPE_MASK } from '../../../ufs/inode';
import type { Superblock } from '../../../ufs/superblock';
import type { InodeRun } from '../reading/inode-runs';
import type { ExaminedVolume } from '../reading/volume';
import { type GroupInodes, State, type Survey } from '../survey';
import type { PlainShape } from './plain-shape';

const NOT_PLAIN = -1;

/** Works through one run of inodes. An `index` counts from the start of the group, and `at` is a word. */
export class PlainFiles {
  private readonly fs: Superblock;
  private readonly words: Int32Array;
  private readonly group: GroupInodes;
  private readonly firstIndex: number;
  private readonly endIndex: number;
  /** For each inode of the run: the fragments that it must own, or `NOT_PLAIN`. */
  private readonly needs: Int32Array;

  constructor(
    private readonly shape: PlainShape,
    private readonly volume: ExaminedVolume,
    private readonly survey: Survey,
    run: InodeRun,
    bytes: Uint8Array,
  ) {
    const fs = (this.fs = volume.fs);
    this.words = readWords(bytes, fs.littleEndian);
    this.group = survey.groups[run.group];
    this.firstIndex = run.first - this.group.first;
    this.endIndex = this.firstIndex + run.count;
    this.needs = carveWords(run.count);
    measure(shape, this.words, run.count, this.needs);
    for (let inode = 0; shape.isHashed && inode < run.count; inode++) {
      if (!inodeHashHolds(fs, bytes, inode * fs.inodeBytes)) this.needs[inode] = NOT_PLAIN;
    }
  }

  /** Enters files in the survey from inode `start` on, and gives the first that is not plain. */
  *enterFrom(start: number): Task<number> {
    const { first } = this.group;
    let end = this.claimSmall(start - first);
    while (end < this.endIndex && (yield* this.claimLarge(end))) end = this.claimSmall(end + 1);
    this.enter(start - first, end);
    return first + end;
  }

  /** Goes as far as files are plain and need no indirect block. */
  private claimSmall(start: number): number {
    const { words, needs, firstIndex, endIndex } = this;
    const { inodeWords, pointers, directFragments } = this.shape;
    let index = start;
    for (let at = this.wordOf(start) + pointers; index < endIndex; index++, at += inodeWords) {
      const fragments = needs[index - firstIndex];
      if (fragments === NOT_PLAIN || fragments > directFragments) break;
      if (!this.claim(words, at, fragments)) break;
    }
    return index;
  }

  /** Says whether this was a plain regular file with one indirect block. */
  private *claimLarge(index: number): Task<boolean> {
    const { fs, volume, shape, words } = this;
    const at = this.wordOf(index);
    const inInode = shape.directFragments + fs.fragmentsPerBlock;
    const beyond = this.needs[index - this.firstIndex] - inInode;
    if (beyond <= 0 || ((words[at] >> shape.modeShift) & TYPE_MASK) !== FileType.regular)
      return false;
    if (!this.claim(words, at + shape.pointers, inInode)) return false;
    const block = yield* volume.scan(this.addressIn(at, DIRECT_POINTERS), fs.fragmentsPerBlock, 1);
    yield* volume.source.charge(0, fs.blockBytes);
    const end = (beyond >> shape.blockShift) * fs.pointerBytes;
    if (isZero(block, end) && this.claim(readWords(block, fs.littleEndian), 0, beyond)) return true;
    this.giveBack(words, at + shape.pointers, inInode);
    return false;
  }

  /**
   * Claims so many fragments through the pointers from word `first` on: all of them, or none. A hole
   * or a pointer into metadata meets a fragment that is in use.
   */
  private claim(words: Int32Array, first: number, total: number): boolean {
    const { pointerWords, low, high, highMask } = this.shape;
    const { fragmentsPerBlock, sizeFragments } = this.fs;
    const { survey } = this;
    for (let at = first, left = total; left > 0; at += pointerWords, left -= fragmentsPerBlock) {
      const address = words[at + low];
      const fragments = Math.min(left, fragmentsPerBlock);
      const fits =
        (words[at + high] & highMask) === 0 &&
        address >= 0 &&
        address <= sizeFragments - fragments &&
        (address & (fragmentsPerBlock - 1)) + fragments <= fragmentsPerBlock;
      if (!fits || !survey.used.addIfAbsent(address, fragments)) {
        this.giveBack(words, first, total - left);
        return false;
      }
      survey.usedFragments += fragments;
    }
    return true;
  }

  /** Takes back a claim of whole blocks. */
  private giveBack(words: Int32Array, first: number, total: number): void {
    const { pointerWords, low } = this.shape;
    const fragments = this.fs.fragmentsPerBlock;
    for (let at = first, left = total; left > 0; at += pointerWords, left -= fragments) {
      this.survey.setUsed([{ address: words[at + low], fragments }], false);
    }
  }

  /** Enters the files whose blocks have been claimed. */
  private enter(start: number, end: number): void {
    const { words } = this;
    const { states, links } = this.group;
    const { inodeWords, modeShift, linksShift } = this.shape;
    let files = 0;
    let groupEnd = this.group.end;
    for (let index = start, at = this.wordOf(start); index < end; index++, at += inodeWords) {
      const state = kindOfMode((words[at] >> modeShift) & TYPE_MASK);
      if (state === State.free) continue;
      states[index] = state;
      links[index] = words[at] >> linksShift;
      files++;
      groupEnd = Math.max(groupEnd, index + 1);
      if (state === State.directory) this.enterDirectory(index);
    }
    this.survey.files += files;
    this.group.end = groupEnd;
  }

  private enterDirectory(index: number): void {
    const { fs, survey } = this;
    const at = this.wordOf(index);
    const size = this.words[at + this.shape.sizeLow];
    const row = survey.addDirectory(this.group.first + index, size);
    for (let block = 0; block * fs.blockBytes < size; block++) {
      survey.table.addBlock(row, block, this.addressIn(at, block));
    }
  }

  private wordOf(index: number): number {
    return (index - this.firstIndex) * this.shape.inodeWords;
  }

  private addressIn(at: number, slot: number): number {
    const { pointers, pointerWords, low } = this.shape;
    return this.words[at + pointers + slot * pointerWords + low];
  }
}

/** Finds what each inode must own, if all is plain but its check-hash and the values of its pointers. */
function measure(shape: PlainShape, words: Int32Array, count: number, needs: Int32Array): void {
  const { inodeWords, fragmentShift, blockShift, attributes, pointers, pointersEnd } = shape;
  for (let inode = 0, at = 0; inode < count; inode++, at += inodeWords) {
    const size = words[at + shape.sizeLow];
    // Shifting the negative rounds up.
    const sizeFragments = (0 - ((0 - size) >> fragmentShift)) | 0;
    const blocks = (0 - ((0 - sizeFragments) >> blockShift)) | 0;
    const withIndirect = (blocks + 1) << blockShift;
    const fragments = blocks > DIRECT_POINTERS ? withIndirect : sizeFragments;
    const slots = Math.max(Math.min(blocks, DIRECT_POINTERS + 1), 0);
    let stray =
      words[at + shape.sizeHigh] |
      (words[at + shape.flags] & FileFlag.SF_SNAPSHOT) |
      (words[at + shape.sectors + shape.high] & shape.highMask) |
      (words[at + shape.sectors + shape.low] ^ Math.imul(fragments, shape.sectorsPerFragment));
    for (let word = at + attributes; word < at + pointers; word++) stray |= words[word];
    const end = at + pointersEnd;
    let word = at + pointers + slots * shape.pointerWords;
    for (; word + 4 <= end; word += 4) {
      stray |= words[word] | words[word + 1] | words[word + 2] | words[word + 3];
    }
    for (; word < end; word++) stray |= words[word];
    const mode = (words[at] >> shape.modeShift) & 0xffff;
    const isFree = (mode | size) === 0;
    const hasEntries = (mode & TYPE_MASK) === FileType.directory && size > 0;
    const isFile = (mode & TYPE_MASK) === FileType.regular;
    const fits = size >= 0 && size <= shape.maxBytes;
    needs[inode] = stray === 0 && fits && (isFile || hasEntries || isFree) ? fragments : NOT_PLAIN;
  }
}
