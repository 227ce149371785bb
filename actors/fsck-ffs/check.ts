/** One check: what the passes read, what they learn, who decides, and where repairs go. */
import type { Task } from '../../messages/bus/task';
import type { CylinderGroup } from '../../ufs/cylinder-group';
import { ROOT_INODE } from '../../ufs/inode';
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

/**
 * The repairs that a crash under soft updates can call for. They are made either on the disk or
 * through the kernel. Anything else is mended in the foreground alone, by editing the `Volume`.
 */
export interface RepairSink {
  adjustBlockCount(inode: number, found: number, right: number): Task;
  /** The file ends in a hole. `size` is where its last block ends. */
  mendLastBlock(inode: number, size: number): Task;
  setParent(directory: Directory, parent: Directory): Task;
  removeExtraName(extra: DirectoryName): Task;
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
   * promised to exist. It is released. Otherwise it goes to lost+found.
   */
  readonly releasesOrphans: boolean;
  /** Whether someone is there to be asked more than a preen would decide. */
  readonly isAttended?: boolean;
  readonly lostFoundMode?: number;
  /** For the directories that a repair makes. */
  readonly nowSeconds?: number;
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
  /** Mending real damage can uncover more, or leave the survey out of date. */
  needsAnotherLook = false;
  /** Something has been found that no answer could mend. */
  hasUnmendable = false;

  constructor(
    readonly volume: ExaminedVolume,
    readonly settings: CheckSettings,
    makeSink: (check: Check) => Sink,
  ) {
    this.fs = volume.fs;
    this.survey = new Survey(this.fs);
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
    return this.settings.releasesOrphans && directory.top?.inode !== ROOT_INODE;
  }

  *adjustLinkCount(inode: number, delta: number): Task {
    this.survey.addLinks(inode, delta);
    yield* this.sink.adjustLinkCount(inode, delta);
  }
}
