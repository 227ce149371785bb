/**
 * Pass 1's short cut. Nearly every inode is free, or a file or directory with no hole, at most one
 * indirect block and nothing wrong. A few tight loops over 32-bit words deal with those several times
 * as fast as the general way, and are compiled sooner, which matters in a check of half a second.
 *
 * It never finds fault: whatever it is unsure of, it leaves untouched for pass1.ts to judge.
 */
import type { Task } from '../../../messages/bus/task';
import { isZero, readWords } from '../../../ufs/bytes';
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

  constructor(
    private readonly shape: PlainShape,
    private readonly volume: ExaminedVolume,
    private readonly survey: Survey,
    run: InodeRun,
    private readonly bytes: Uint8Array,
  ) {
    this.fs = volume.fs;
    this.words = readWords(bytes, this.fs.littleEndian);
    this.group = survey.groups[run.group];
    this.firstIndex = run.first - this.group.first;
    this.endIndex = this.firstIndex + run.count;
  }

  /** Enters files in the survey from inode `start` on, and gives the first that is not plain. */
  *enterFrom(start: number): Task<number> {
    const { first, states } = this.group;
    let end = this.enterSmall(start - first);
    while (end < this.endIndex && (yield* this.enterLarge(end))) end = this.enterSmall(end + 1);

    const entered = states.subarray(0, end);
    let index = entered.indexOf(State.directory, start - first);
    for (; index >= 0; index = entered.indexOf(State.directory, index + 1))
      this.enterDirectory(index);
    return first + end;
  }

  /** Goes as far as files are plain and need no indirect block. */
  private enterSmall(start: number): number {
    const { words, endIndex } = this;
    const { inodeWords, pointers, directFragments } = this.shape;
    let index = start;
    for (let at = this.wordOf(start); index < endIndex; index++, at += inodeWords) {
      const fragments = this.fragmentsOf(at);
      if (fragments === NOT_PLAIN || fragments > directFragments) break;
      if (!this.claim(words, at + pointers, fragments)) break;
      this.enter(index, words[at]);
    }
    return index;
  }

  /** Says whether this was a plain regular file with one indirect block. */
  private *enterLarge(index: number): Task<boolean> {
    const { fs, volume, shape, words } = this;
    const at = this.wordOf(index);
    const inInode = shape.directFragments + fs.fragmentsPerBlock;
    const beyond = this.fragmentsOf(at) - inInode;
    if (beyond <= 0 || ((words[at] >> shape.modeShift) & TYPE_MASK) !== FileType.regular)
      return false;
    if (!this.claim(words, at + shape.pointers, inInode)) return false;
    const block = yield* volume.scan(this.addressIn(at, DIRECT_POINTERS), fs.fragmentsPerBlock, 1);
    yield* volume.source.charge(0, fs.blockBytes);
    const end = (beyond >> shape.blockShift) * fs.pointerBytes;
    if (isZero(block, end) && this.claim(readWords(block, fs.littleEndian), 0, beyond)) {
      this.enter(index, words[at]);
      return true;
    }
    this.giveBack(words, at + shape.pointers, inInode);
    return false;
  }

  /** What an inode must own, if all is plain but the values of its pointers. */
  private fragmentsOf(at: number): number {
    const { fs, shape, words } = this;
    const size = words[at + shape.sizeLow];
    if (size < 0 || size > shape.maxBytes) return NOT_PLAIN;
    const sizeFragments = (size + fs.fragmentBytes - 1) >> shape.fragmentShift;
    const blocks = (sizeFragments + fs.fragmentsPerBlock - 1) >> shape.blockShift;
    const withIndirect = (blocks + 1) << shape.blockShift;
    const fragments = blocks > DIRECT_POINTERS ? withIndirect : sizeFragments;
    const slots = Math.min(blocks, DIRECT_POINTERS + 1);
    const stray =
      words[at + shape.sizeHigh] |
      (words[at + shape.flags] & FileFlag.SF_SNAPSHOT) |
      (words[at + shape.sectors + shape.high] & shape.highMask) |
      anyBits(words, at + shape.attributes, at + shape.pointers) |
      anyBits(words, at + shape.pointers + slots * shape.pointerWords, at + shape.pointersEnd);
    const mode = (words[at] >> shape.modeShift) & 0xffff;
    const isFree = (mode | size) === 0;
    const hasEntries = (mode & TYPE_MASK) === FileType.directory && size > 0;
    const isPlain =
      stray === 0 &&
      words[at + shape.sectors + shape.low] === fragments * shape.sectorsPerFragment &&
      ((mode & TYPE_MASK) === FileType.regular || hasEntries || isFree) &&
      (!shape.isHashed || inodeHashHolds(fs, this.bytes, 4 * at));
    return isPlain ? fragments : NOT_PLAIN;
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

  private enter(index: number, modeAndLinks: number): void {
    const state = kindOfMode((modeAndLinks >> this.shape.modeShift) & 0xffff);
    if (state === State.free) return;
    this.group.states[index] = state;
    this.group.links[index] = modeAndLinks >> this.shape.linksShift;
    this.survey.files++;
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

function anyBits(words: Int32Array, start: number, end: number): number {
  let bits = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) bits |= words[at] | words[at + 1] | words[at + 2] | words[at + 3];
  for (; at < end; at++) bits |= words[at];
  return bits;
}
