/** A check that only takes notes, for programs that judge many volumes. */
import { FINISHED, Finished, runWithoutSleeping, type Task } from '../../messages/bus/task';
import { freeFragmentTotal } from '../../ufs/geometry';
import type { ByteSource } from '../../ufs/medium';
import { findSuperblock, NotUfsError } from '../../ufs/probe';
import { cloneSuperblock, type Superblock } from '../../ufs/superblock';
import { storageOf } from './reading/block-walk';
import { Check, type RepairSink } from './check';
import { ImageSource } from './reading/disk';
import { CheckStopped, type Finding, findingOf, type Judge, type Problem } from './findings';
import type { FragmentRun } from './survey/fragment-map';
import type { Survey } from './survey';
import { checkFiles, checkGroups } from './passes';
import { initialisedInodes } from './passes/group-header';
import { liveSnapshots } from './repairs/snapshots';
import { checkSuperblock } from './superblock/fields';
import { isMarkedClean } from './superblock/state';
import { ExaminedVolume } from './reading/volume';

export type { Finding, FindingKind, Severity } from './findings';
export type { FragmentRun } from './survey/fragment-map';

export interface CheckVolumeOptions {
  /** Fill in `snapshotFragments`. */
  readonly mapSnapshots?: boolean;
  /** What `findSuperblock` would give, if the caller has that already. It is left as it is. */
  readonly superblock?: Superblock;
}

/** What a check had learnt when pass 4 ended. Pass 5 changes none of it. */
export interface FileFindings {
  readonly fs: Superblock;
  readonly survey: Survey;
  readonly findings: readonly Finding[];
}

export interface VolumeReport {
  /** Nothing was found. */
  readonly clean: boolean;
  /** Its superblock says that it needs no check. */
  readonly markedClean: boolean;
  readonly findings: readonly Finding[];
  /** Undefined if there is none that can be used. Its totals are what they should be. */
  readonly superblock: Superblock | undefined;
  /** These three are as they will be once what is lost has been reclaimed. */
  readonly files: number;
  readonly usedFragments: number;
  readonly freeFragments: number;
  /** Marked in use, and owned by no file that has a name. */
  readonly lostFragments: readonly FragmentRun[];
  /** Owned by the snapshots that the superblock lists. */
  readonly snapshotFragments: readonly FragmentRun[];
}

export interface KeptCheck {
  readonly report: VolumeReport;
  /** Undefined if the volume is damaged, and a check of another cannot start from this one. */
  readonly files: FileFindings | undefined;
}

/** The passes keep their own account of what a repair would have done. */
const nothing = (): Task => FINISHED;

function noRepairs(check: Check): RepairSink {
  return {
    adjustBlockCount: nothing,
    mendLastBlock: nothing,
    trimAttributes: nothing,
    mendSnapshotMarks: nothing,
    setParent: nothing,
    removeExtraName: nothing,
    removeStrayName: nothing,
    canReconnect: () => new Finished(true),
    reconnect({ inode }) {
      check.survey.addReferences(inode, 1);
      return new Finished(true);
    },
    adjustLinkCount: nothing,
    release: nothing,
    mendGroup: nothing,
  };
}

/** Sees a volume as a background check would, but goes on past anything worse. It never writes. */
export function checkVolume(source: ByteSource, options: CheckVolumeOptions = {}): VolumeReport {
  return checkAndKeep(source, options).report;
}

/**
 * As `checkVolume`, for one of many similar volumes. `earlier` must be from a volume that differs
 * from this one only in its cylinder-group blocks and summary area. Pass 5 is then usually enough.
 */
export function checkAndKeep(
  source: ByteSource,
  options: CheckVolumeOptions,
  earlier?: FileFindings,
): KeptCheck {
  try {
    const report = earlier && runWithoutSleeping(examineGroups(source, earlier, options));
    if (report) return { report, files: earlier };
    const fs = options.superblock ? cloneSuperblock(options.superblock) : findSuperblock(source);
    return runWithoutSleeping(examine(source, fs, options));
  } catch (error) {
    if (!(error instanceof NotUfsError)) throw error;
    const report = {
      ...{ clean: false, markedClean: false, superblock: undefined },
      findings: [findingOf({ kind: 'bad-superblock', message: error.message })],
      ...{ files: 0, usedFragments: 0, freeFragments: 0, lostFragments: [], snapshotFragments: [] },
    };
    return { report, files: undefined };
  }
}

class Notes implements Judge {
  constructor(readonly findings: Finding[]) {}

  mends(problem: Problem): boolean {
    const finding = findingOf(problem);
    this.findings.push(finding);
    return finding.severity !== 'worse';
  }

  say(): void {
    // Nothing is done, so there is nothing to tell.
  }
}

function* examine(
  source: ByteSource,
  fs: Superblock,
  options: CheckVolumeOptions,
): Task<KeptCheck> {
  const notes = new Notes([]);
  checkSuperblock(fs, notes);
  const check = yield* newCheck(source, fs, notes);
  let files: FileFindings | undefined;
  try {
    yield* checkFiles(check);
    // Real damage can make the first four passes look at more of a group than its count of inodes.
    if (notes.findings.every(({ severity }) => severity !== 'worse')) {
      files = {
        fs: cloneSuperblock(fs),
        survey: check.survey,
        findings: [...notes.findings],
      };
    }
    yield* checkGroups(check);
  } catch (error) {
    if (!(error instanceof CheckStopped)) throw error;
  }
  return { report: yield* reportOn(check, notes, options), files };
}

/** Pass 5 alone. Undefined if a group's header would have changed what pass 1 found. */
function* examineGroups(
  source: ByteSource,
  earlier: FileFindings,
  options: CheckVolumeOptions,
): Task<VolumeReport | undefined> {
  const { survey, findings } = earlier;
  const fs = cloneSuperblock(earlier.fs);
  const notes = new Notes([...findings]);
  const check = yield* newCheck(source, fs, notes, survey);
  for (let group = 0; group < fs.groupCount; group++) {
    const count = yield* initialisedInodes(check, yield* check.volume.findGroup(group));
    if (count !== survey.groups[group].count || notes.findings.length > findings.length)
      return undefined;
  }
  yield* checkGroups(check);
  return yield* reportOn(check, notes, options);
}

function* newCheck(source: ByteSource, fs: Superblock, judge: Judge, survey?: Survey): Task<Check> {
  const volume = yield* ExaminedVolume.open(new ImageSource(source), fs);
  return new Check(volume, { judge, releasesOrphans: true }, noRepairs, survey);
}

function* reportOn(
  check: Check,
  { findings }: Notes,
  { mapSnapshots }: CheckVolumeOptions,
): Task<VolumeReport> {
  const snapshotFragments: FragmentRun[] = [];
  for (const inode of mapSnapshots ? yield* liveSnapshots(check) : []) {
    for (const run of yield* storageOf(check.volume, inode)) snapshotFragments.push(run);
  }
  return {
    clean: findings.length === 0,
    markedClean: isMarkedClean(check.fs),
    findings,
    superblock: check.fs,
    files: check.survey.files,
    usedFragments: check.survey.usedFragments,
    freeFragments: freeFragmentTotal(check.fs),
    lostFragments: check.freed,
    snapshotFragments,
  };
}
