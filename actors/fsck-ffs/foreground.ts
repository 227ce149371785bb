/** The traditional check: nothing else is writing to the volume, and repairs go straight to the disk. */
import { isSystemError } from '../../messages/errors';
import type { FsckFfsOptions } from '../../messages/fsck-ffs';
import type { Task } from '../../messages/bus/task';
import { sameBytes } from '../../ufs/bytes';
import { freeFragmentTotal } from '../../ufs/geometry';
import { printable } from '../../ufs/names';
import { NotUfsError, unsupportedFeature } from '../../ufs/probe';
import {
  cloneSuperblock,
  encodeSuperblock,
  hasFlag,
  type Superblock,
  VolumeFlag,
} from '../../ufs/superblock';
import { Check, type CheckSettings, type PassName, type Reclaimed } from './check';
import { Dialogue, type Operator } from './dialogue';
import { DirectRepairs } from './repairs/direct-repairs';
import type { Disk } from './reading/disk';
import { CheckStopped, type Finding, Status } from './findings';
import { runPasses } from './passes';
import { SnapshotKeeper } from './repairs/snapshots';
import { checkLastBackup, chooseSuperblock, outvotePrimary } from './superblock/search';
import {
  checkSuperblock,
  disownJournal,
  isMarkedClean,
  markClean,
  markDirty,
  needsNoCheck,
} from './superblock/state';
import { ExaminedVolume } from './reading/volume';
import { describeFreeSpace, describeUse, PHASES } from './wording';

export interface Request extends FsckFfsOptions, Pick<CheckSettings, 'onPass' | 'onProgress'> {
  /** What the volume is called in messages. */
  readonly device: string;
  readonly operator: Operator;
  /** Without it, the time in the superblock serves. */
  readonly nowSeconds?: number;
}

export interface Outcome {
  /** FreeBSD's exit status. */
  readonly status: number;
  readonly findings: readonly Finding[];
  readonly reclaimed: Reclaimed;
  /** Whether anything was mended. */
  readonly modified: boolean;
  /** The figures of the summary line, if the check got that far. */
  readonly summary?: {
    readonly files: number;
    readonly usedFragments: number;
    readonly freeFragments: number;
  };
  /** Why the volume could not be checked at all, if it could not. */
  readonly refusal?: string;
}

export function checkInForeground(disk: Disk, request: Request): Task<Outcome> {
  return new ForegroundCheck(disk, request).run();
}

class ForegroundCheck {
  private readonly dialogue: Dialogue;
  private readonly mayWrite: boolean;
  private readonly phasesNamed = new Set<PassName>();
  /** The primary superblock as it was found, once it is known to be safe to write. */
  private original: Superblock | undefined;

  constructor(
    private readonly disk: Disk,
    private readonly request: Request,
  ) {
    const { device, preen = false, operator } = request;
    const answer = request.answer ?? (preen || operator.ask ? undefined : 'no');
    this.mayWrite = answer !== 'no';
    // -y with -p answers what the preen would have stopped at.
    this.dialogue = new Dialogue(operator, { device, preen: preen && answer !== 'yes', answer });
  }

  *run(): Task<Outcome> {
    const { dialogue, request } = this;
    const { findings } = dialogue;
    const reclaimed = { directories: 0, files: 0, fragments: 0 };
    const nothingDone = { findings, reclaimed, modified: false };
    try {
      dialogue.remark(`** ${printable(request.device)}${this.mayWrite ? '' : ' (NO WRITE)'}`);
      return { ...nothingDone, ...(yield* this.checkIfNeeded()) };
    } catch (error) {
      if (error instanceof NotUfsError || isSystemError(error)) {
        return { ...nothingDone, status: Status.failed, refusal: error.message };
      }
      if (!(error instanceof CheckStopped)) throw error;
      if (this.original) yield* markDirty(this.disk, this.original, true);
      return { ...nothingDone, status: Status.failed };
    }
  }

  private *checkIfNeeded(): Task<Partial<Outcome> & { status: number }> {
    const { disk, dialogue, request } = this;
    let chosen = yield* chooseSuperblock(disk, dialogue, request.superblockSector);
    if ((request.preen || request.skipClean) && !request.force && needsNoCheck(chosen.fs)) {
      dialogue.say('FILE SYSTEM CLEAN; SKIPPING CHECKS');
      dialogue.say(`clean, ${describeFreeSpace(chosen.fs)}`);
      return { status: Status.ok };
    }
    if (!chosen.isBackup) chosen = (yield* outvotePrimary(disk, dialogue, chosen.fs)) ?? chosen;
    const { fs, isBackup } = chosen;
    const feature = unsupportedFeature(fs);
    if (feature !== undefined && this.mayWrite) {
      throw new NotUfsError(`cannot repair a volume that uses ${feature}; -n checks it`);
    }
    dialogue.softUpdates = hasFlag(fs, VolumeFlag.softUpdates);
    if (hasFlag(fs, VolumeFlag.journaled)) {
      dialogue.remark('** Skipping journal, falling through to full fsck\n');
    }
    const found = cloneSuperblock(fs);
    if (this.mayWrite && !isBackup) this.original = found;
    dialogue.remark(`** Last Mounted on ${printable(fs.lastMountedOn)}`);
    const mustRewrite = checkSuperblock(fs, dialogue) || isBackup;
    return yield* this.checkAndMend(fs, found, mustRewrite);
  }

  private *checkAndMend(
    fs: Superblock,
    found: Superblock,
    mustRewrite: boolean,
  ): Task<Omit<Outcome, 'findings'>> {
    const { dialogue } = this;
    const volume = yield* ExaminedVolume.open(this.disk, fs);
    yield* checkLastBackup(volume, dialogue);
    const check = new Check(volume, this.settings(fs), (owner) => new DirectRepairs(owner));
    const keeper = new SnapshotKeeper(check);
    let isSettled: boolean;
    do {
      isSettled = yield* runPasses(check);
      if (check.sink.hasChangedSummary) yield* volume.writeSummary();
    } while (this.writes(check, found, mustRewrite) && !(yield* keeper.preserve()));

    const { files, usedFragments } = check.survey;
    dialogue.say(describeUse(fs, files, usedFragments));
    const modified = this.mayWrite && isModified(check, found, mustRewrite);
    const isSound = isSettled && dialogue.declined.size === 0 && !check.hasUnmendable;
    if (this.mayWrite) yield* this.writeOut(check, keeper, found, { modified, isSound });
    if (modified) dialogue.remark('\n***** FILE SYSTEM WAS MODIFIED *****');

    const mustRerun =
      !isSettled || dialogue.declined.has('bad-group') || check.survey.duplicates !== undefined;
    if (mustRerun) dialogue.remark('\n***** PLEASE RERUN FSCK *****');
    return {
      status: mustRerun ? Status.runAgain : check.hasUnmendable ? Status.failed : Status.ok,
      reclaimed: check.reclaimed,
      modified,
      summary: { files, usedFragments, freeFragments: freeFragmentTotal(fs) },
    };
  }

  private settings(fs: Superblock): CheckSettings {
    const { preen, answer, lostFoundMode, nowSeconds, onPass, onProgress } = this.request;
    const isAttended = !preen || answer === 'yes';
    const declinedBefore = [...this.dialogue.declined];
    return {
      ...{ judge: this.dialogue, isAttended, lostFoundMode, nowSeconds, onProgress },
      releasesOrphans: !isAttended && hasFlag(fs, VolumeFlag.softUpdates),
      onPass: (pass) => {
        if (pass === '1') this.dialogue.declined = new Set(declinedBefore);
        if (!this.phasesNamed.has(pass)) this.dialogue.remark(`** Phase ${pass} - ${PHASES[pass]}`);
        this.phasesNamed.add(pass);
        onPass?.(pass);
      },
    };
  }

  private writes(check: Check, found: Superblock, mustRewrite: boolean): boolean {
    return this.mayWrite && (!isMarkedClean(found) || isModified(check, found, mustRewrite));
  }

  /** While repairs are being written, the volume says that it needs a check in the foreground. */
  private *writeOut(
    { fs, volume }: Check,
    keeper: SnapshotKeeper,
    found: Superblock,
    { modified, isSound }: { modified: boolean; isSound: boolean },
  ): Task {
    const { disk, dialogue } = this;
    const wasClean = isMarkedClean(found);
    if (wasClean && isSound && !modified) {
      dialogue.remark('\n***** FILE SYSTEM IS CLEAN *****');
      return;
    }
    const { nowSeconds = fs.timeSeconds } = this.request;
    if (hasFlag(fs, VolumeFlag.journaled)) disownJournal(fs, nowSeconds);
    if (volume.edited.size > 0) {
      yield* markDirty(disk, cloneSuperblock(fs), true);
      yield* volume.commit(disk, keeper.urgent);
    }
    yield* isSound ? markClean(disk, fs) : markDirty(disk, fs, true);
    const verdict = isSound
      ? `${wasClean ? 'IS' : 'MARKED'} CLEAN`
      : `${wasClean ? 'MARKED' : 'STILL'} DIRTY`;
    dialogue.remark(`\n***** FILE SYSTEM ${verdict} *****`);
  }
}

function isModified({ fs, volume }: Check, found: Superblock, mustRewrite: boolean): boolean {
  if (mustRewrite || volume.edited.size > 0) return true;
  return !sameBytes(encodeSuperblock(fs), encodeSuperblock(found));
}
