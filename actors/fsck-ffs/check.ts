/** One check: what the passes read, what they learn, who decides, and where repairs go. */
import type { Task } from '../../messages/bus/task';
import type { CylinderGroup } from '../../ufs/cylinder-group';
import type { Counts, Superblock } from '../../ufs/superblock';
import type { Directory, DirectoryName } from './survey/directory-tree';
import { type Judge, type Problem, ruleFor } from './findings';
import type { FragmentRun } from './survey/fragment-map';
import { Survey } from './survey';
import type { ExaminedVolume } from './reading/volume';

export interface GroupRepair {
  readonly found: CylinderGroup;
  readonly mended: CylinderGroup;
  /** What the summary area is to say of the group. */
  readonly summary: Counts;
  /** What `found` marks in use and `mended` does not. */
  readonly freedFragments: readonly FragmentRun[];
  readonly freedInodes: readonly number[];
}

export interface StrayName {
  readonly parent: number;
  readonly name: string;
  readonly inode: number;
  /** Where its record is, in bytes from the start of the volume. */
  readonly offset: number;
}

/**
 * The repairs that a crash under soft updates can call for. They are made either on the disk or
 * through the kernel. Anything else is mended in the foreground alone, by editing the `Volume`.
 */
export interface RepairSink {
  adjustBlockCount(inode: number, found: number, right: number): Task;
  /** The file ends in a hole. `size` is where its last block ends. */
  mendLastBlock(inode: number, size: number): Task;
  /** The file's extended attributes are sound for only so many bytes. */
  trimAttributes(inode: number, bytes: number): Task;
  /** Turns a snapshot's marks for these blocks from `ownedBySnapshot` into `notUsed`. */
  mendSnapshotMarks(inode: number, blocks: readonly number[]): Task;
  setParent(directory: Directory, parent: Directory): Task;
  removeExtraName(extra: DirectoryName): Task;
  /** Removes an entry that names a directory of size 0. */
  removeStrayName(stray: StrayName): Task;
  /** False if the orphaned trees must wait for a later check, which will have a lost+found. */
  canReconnect(): Task<boolean>;
  /** Names the top of an orphaned tree in lost+found. Says whether that could be done. */
  reconnect(top: Directory): Task<boolean>;
  adjustLinkCount(inode: number, delta: number): Task;
  /** Frees a file that has no name. A directory comes with its `releaseRound`. */
  release(inode: number, storage: readonly FragmentRun[], round?: number): Task;
  mendGroup(repair: GroupRepair): Task;
}

export type PassName = '1' | '1b' | '2' | '3' | '4' | '5';

export interface CheckSettings {
  readonly judge: Judge;
  /**
   * Under soft updates, what a crash leaves without a name was being removed, or had never been
   * promised to exist. It is released, unless it is a tree with older data in it. Otherwise it all
   * goes to lost+found.
   */
  readonly releasesOrphans: boolean;
  /** Whether someone is there to be asked more than a preen would decide. */
  readonly isAttended?: boolean;
  readonly lostFoundMode?: number;
  /** For the directories that a repair makes. */
  readonly nowSeconds?: number;
  /** Told if so much looks wrong that the volume is probably being misread. It may throw. */
  readonly onMisread?: (evidence: string) => void;
  readonly onPass?: (pass: PassName) => void;
  /** How much of the current pass is done, from 0 to 1. */
  readonly onProgress?: (fraction: number) => void;
}

export interface Reclaimed {
  directories: number;
  /** Other than directories. */
  files: number;
  fragments: number;
}

export class Check<Sink extends RepairSink = RepairSink> {
  readonly fs: Superblock;
  readonly sink: Sink;
  readonly reclaimed: Reclaimed = { directories: 0, files: 0, fragments: 0 };
  /** The fragments that pass 5 has marked free. */
  readonly freed: FragmentRun[] = [];
  survey: Survey;
  /** Groups whose bitmaps were lost, and so are not worth comparing bit by bit. */
  readonly rebuiltGroups = new Set<number>();
  /** The files that a repair has given holes or copied blocks, with what to tell their owners. */
  readonly patched = new Map<number, string>();
  /** Mending real damage can uncover more, or leave the survey out of date. */
  needsAnotherLook = false;
  /** Something has been found that no answer could mend. */
  hasUnmendable = false;

  constructor(
    readonly volume: ExaminedVolume,
    readonly settings: CheckSettings,
    makeSink: (check: Check) => Sink,
    survey = new Survey(volume.fs),
  ) {
    this.fs = volume.fs;
    this.survey = survey;
    this.sink = makeSink(this);
  }

  /** Reports a problem, and says whether to mend it. */
  mends(problem: Problem): boolean {
    const mends = this.settings.judge.mends(problem);
    if (mends && ruleFor(problem).severity === 'worse') this.needsAnotherLook = true;
    return mends;
  }

  /** Reports a problem that a later repair will take care of. */
  report(problem: Problem): void {
    this.settings.judge.mends(problem);
  }

  /** Whether nothing about the directory matters, because pass 4 will release it. */
  willRelease(directory: Directory): boolean {
    return directory.top?.isCondemned === true;
  }

  *adjustLinkCount(inode: number, delta: number): Task {
    this.survey.addLinks(inode, delta);
    yield* this.sink.adjustLinkCount(inode, delta);
  }
}
