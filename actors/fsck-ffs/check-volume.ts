/** A check that only takes notes, for programs that judge many volumes. */
import { FINISHED, Finished, runWithoutSleeping, type Task } from '../../messages/bus/task';
import { carveCopy } from '../../ufs/bytes';
import { freeFragmentTotal } from '../../ufs/geometry';
import type { ByteSource } from '../../ufs/medium';
import { findSuperblock, NotUfsError } from '../../ufs/probe';
import { cloneSuperblock, type Superblock } from '../../ufs/superblock';
import { storageOf } from './reading/block-walk';
import { Check, type RepairSink } from './check';
import { ImageSource } from './reading/disk';
import { CheckStopped, type Finding, findingOf, type Judge } from './findings';
import type { FragmentRun } from './survey/fragment-map';
import { runPasses } from './passes';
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
  try {
    const fs = options.superblock ? ownCopyOf(options.superblock) : findSuperblock(source);
    return runWithoutSleeping(examine(source, fs, options));
  } catch (error) {
    if (!(error instanceof NotUfsError)) throw error;
    return {
      ...{ clean: false, markedClean: false, superblock: undefined },
      findings: [findingOf({ kind: 'bad-superblock', message: error.message })],
      ...{ files: 0, usedFragments: 0, freeFragments: 0, lostFragments: [], snapshotFragments: [] },
    };
  }
}

function ownCopyOf(fs: Superblock): Superblock {
  return Object.assign(cloneSuperblock(fs), { raw: carveCopy(fs.raw) });
}

function* examine(
  source: ByteSource,
  fs: Superblock,
  { mapSnapshots }: CheckVolumeOptions,
): Task<VolumeReport> {
  const findings: Finding[] = [];
  const judge: Judge = {
    mends(problem) {
      const finding = findingOf(problem);
      findings.push(finding);
      return finding.severity !== 'worse';
    },
    say: () => undefined,
  };
  const markedClean = isMarkedClean(fs);
  checkSuperblock(fs, judge);
  const volume = yield* ExaminedVolume.open(new ImageSource(source), fs);
  const check = new Check(volume, { judge, releasesOrphans: true }, noRepairs);
  try {
    yield* runPasses(check);
  } catch (error) {
    if (!(error instanceof CheckStopped)) throw error;
  }
  const snapshots: FragmentRun[][] = [];
  for (const inode of mapSnapshots ? yield* liveSnapshots(check) : []) {
    snapshots.push(yield* storageOf(volume, inode));
  }
  return {
    clean: findings.length === 0,
    markedClean,
    findings,
    superblock: fs,
    files: check.survey.files,
    usedFragments: check.survey.usedFragments,
    freeFragments: freeFragmentTotal(fs),
    lostFragments: check.freed,
    snapshotFragments: snapshots.flat(),
  };
}
