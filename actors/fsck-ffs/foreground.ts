/** The traditional check: nothing else is writing to the volume, and repairs go straight to the disk. */
import { isSystemError } from '../../messages/errors';
import type { FsckFfsOptions } from '../../messages/fsck-ffs';
import type { Task } from '../../messages/bus/task';
import { sameBytes } from '../../ufs/bytes';
import { freeFragmentTotal } from '../../ufs/geometry';
import { printable } from '../../ufs/names';
import { hasUnreplayedLog, NotUfsError, unsupportedFeature } from '../../ufs/probe';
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
import { FailingDisk } from './reading/failing-disk';
import { CheckStopped, type Finding, Status } from './findings';
import { runPasses } from './passes';
import { SnapshotKeeper } from './repairs/snapshots';
import { clearDirectorySlack, forgetUnusedInodes, zeroFreeSpace } from './repairs/tidying';
import { checkLastBackup, writeBackup } from './superblock/backups';
import { convertClusterMaps } from './superblock/convert';
import { checkSuperblock } from './superblock/fields';
import { chooseSuperblock, laterVolume, readPrimary } from './superblock/search';
import {
  disownJournal,
  isMarkedClean,
  markClean,
  markDirty,
  needsNoCheck,
} from './superblock/state';
import { ExaminedVolume } from './reading/volume';
import { describeFreeSpace, describeLayout, describeUse, PHASES } from './wording';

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
  /** Why the volume could not be checked or repaired, if it could not. Nothing was written. */
  readonly refusal?: string;
}

const NOTHING: Readonly<Reclaimed> = { directories: 0, files: 0, fragments: 0 };

export function checkInForeground(disk: Disk, request: Request): Task<Outcome> {
  return new ForegroundCheck(disk, request).run();
}

class ForegroundCheck {
  private readonly dialogue: Dialogue;
  private readonly failing: FailingDisk;
  private readonly disk: Disk;
  private readonly mayWrite: boolean;
  private readonly phasesNamed = new Set<PassName>();
  /** The primary superblock as it was found, once it is known to be safe to write. */
  private original: Superblock | undefined;

  constructor(
    disk: Disk,
    private readonly request: Request,
  ) {
    const { device, preen = false, operator } = request;
    const answer = request.answer ?? (preen || operator.ask ? undefined : 'no');
    this.mayWrite = answer !== 'no';
    // -y with -p answers what the preen would have stopped at.
    this.dialogue = new Dialogue(operator, { device, preen: preen && answer !== 'yes', answer });
    this.failing = new FailingDisk(disk, this.dialogue);
    this.disk = request.surrender ? disk : this.failing;
  }

  *run(): Task<Outcome> {
    const { dialogue, request } = this;
    const { findings } = dialogue;
    const nothingDone = { findings, reclaimed: NOTHING, modified: false };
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
    if (yield* this.skipsAsClean()) return { status: Status.ok };
    const { fs, isMended } = yield* this.failing.aside(
      chooseSuperblock(disk, dialogue, request.superblockSector),
    );
    const feature = unsupportedFeature(fs);
    if (feature !== undefined && this.mayWrite) {
      throw new NotUfsError(`cannot repair a volume that uses ${feature}; -n checks it`);
    }
    dialogue.softUpdates = hasFlag(fs, VolumeFlag.softUpdates);
    if (hasFlag(fs, VolumeFlag.journaled)) {
      dialogue.remark('** Skipping journal, falling through to full fsck\n');
    }
    if (hasUnreplayedLog(fs))
      dialogue.remark("** NetBSD's log is not read, and may mend what is found");
    if (request.debug) dialogue.say(describeLayout(fs));
    const found = cloneSuperblock(fs);
    if (this.mayWrite && !isMended) this.original = { ...found, raw: fs.raw.slice() };
    dialogue.remark(`** Last Mounted on ${printable(fs.lastMountedOn)}`);
    const mustRewrite = checkSuperblock(fs, dialogue) || isMended;
    return yield* this.checkAndMend(fs, found, mustRewrite);
  }

  private *skipsAsClean(): Task<boolean> {
    const { preen, skipClean, force, superblockSector, convert } = this.request;
    if (!(preen || skipClean) || force || convert || superblockSector !== undefined) return false;
    try {
      const fs = yield* readPrimary(this.disk);
      if (!needsNoCheck(fs)) return false;
      this.dialogue.say('FILE SYSTEM CLEAN; SKIPPING CHECKS');
      this.dialogue.say(`clean, ${describeFreeSpace(fs)}`);
      return true;
    } catch (error) {
      if (error instanceof NotUfsError) return false;
      throw error;
    }
  }

  private *checkAndMend(
    fs: Superblock,
    found: Superblock,
    mustRewrite: boolean,
  ): Task<Omit<Outcome, 'findings'>> {
    const { dialogue, request } = this;
    const volume = yield* ExaminedVolume.open(this.disk, fs);
    yield* checkLastBackup(volume, dialogue);
    if (this.mayWrite && request.convert && convertClusterMaps(fs, dialogue)) {
      for (let group = 0; group < fs.groupCount; group++) yield* writeBackup(volume, group);
    }
    const check = new Check(volume, this.settings(fs), (owner) => new DirectRepairs(owner));
    const keeper = new SnapshotKeeper(check);
    const isSound = (): boolean => dialogue.declined.size === 0 && !check.hasUnmendable;
    const isModified = (): boolean =>
      this.mayWrite &&
      (mustRewrite ||
        volume.edited.size + this.failing.missed.size > 0 ||
        !sameBytes(encodeSuperblock(fs), encodeSuperblock(found)));
    const writes = (): boolean => isModified() || (this.mayWrite && !isMarkedClean(found));
    do {
      yield* runPasses(check);
      if (check.sink.hasChangedSummary) yield* volume.writeSummary();
      if (this.mayWrite && isSound()) yield* this.tidy(check);
    } while (writes() && !(yield* keeper.preserve()));

    const { files, usedFragments } = check.survey;
    dialogue.say(describeUse(fs, files, usedFragments));
    const summary = { files, usedFragments, freeFragments: freeFragmentTotal(fs) };
    const refusal = yield* this.dangerOfWriting(fs);
    if (refusal !== undefined)
      return { status: Status.failed, reclaimed: NOTHING, modified: false, summary, refusal };
    const modified = isModified();
    if (this.mayWrite) yield* this.writeOut(check, keeper, found, { modified, isSound: isSound() });
    if (this.mayWrite && isSound() && request.zeroFreeSpace) yield* zeroFreeSpace(check, this.disk);
    if (modified) dialogue.remark('\n***** FILE SYSTEM WAS MODIFIED *****');

    const mustRerun = dialogue.declined.has('bad-group') || check.survey.duplicates.size > 0;
    if (mustRerun) dialogue.remark('\n***** PLEASE RERUN FSCK *****');
    const hasFailed = check.hasUnmendable || (!this.mayWrite && this.failing.missed.size > 0);
    const status = mustRerun ? Status.runAgain : hasFailed ? Status.failed : Status.ok;
    return { status, reclaimed: check.reclaimed, modified, summary };
  }

  private *tidy(check: Check): Task {
    const { forgetInodes, preen, clearSlack } = this.request;
    if (forgetInodes && !preen) yield* forgetUnusedInodes(check);
    if (clearSlack) yield* clearDirectorySlack(check);
  }

  /** Why repairs that are right by what the check has read could still destroy data, if they could. */
  private *dangerOfWriting(fs: Superblock): Task<string | undefined> {
    if (!this.mayWrite || this.request.insist) return undefined;
    const { length } = yield* this.failing.missedFromFiles(fs);
    if (length > 0) {
      return `${length} unreadable sector(s) belong to files, so nothing was written; repair a copy made with ddrescue, or give them up with --insist`;
    }
    const isDamaged = this.dialogue.findings.some(({ severity }) => severity === 'worse');
    if (!isDamaged || this.request.superblockSector !== undefined) return undefined;
    const rival = yield* this.failing.aside(laterVolume(this.disk, fs));
    return rival && `${rival}; nothing was written, and --insist repairs the older one at sector 0`;
  }

  private brake(evidence: string): void {
    const doubt = `${evidence}: the volume is more likely misread than damaged`;
    if (this.mayWrite && !this.request.insist) {
      throw new NotUfsError(`${doubt}, so nothing was written; --insist repairs it anyway`);
    }
    this.dialogue.remark(`** ${doubt}`);
  }

  private settings(fs: Superblock): CheckSettings {
    const { preen, answer, lostFoundMode, nowSeconds, onPass, onProgress } = this.request;
    const isAttended = !preen || answer === 'yes';
    const declinedBefore = [...this.dialogue.declined];
    return {
      ...{ judge: this.dialogue, isAttended, lostFoundMode, nowSeconds, onProgress },
      releasesOrphans: !isAttended && hasFlag(fs, VolumeFlag.softUpdates),
      onMisread: (evidence) => this.brake(evidence),
      onPass: (pass) => {
        if (pass === '1') this.dialogue.declined = new Set(declinedBefore);
        if (!this.phasesNamed.has(pass)) this.dialogue.remark(`** Phase ${pass} - ${PHASES[pass]}`);
        this.phasesNamed.add(pass);
        onPass?.(pass);
      },
    };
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
    if (volume.edited.size + this.failing.missed.size > 0) {
      yield* markDirty(disk, cloneSuperblock(fs), true);
      yield* this.failing.overwriteMissed();
      yield* volume.commit(disk, keeper.urgent);
    }
    yield* isSound ? markClean(disk, fs) : markDirty(disk, fs, true);
    const verdict = isSound
      ? `${wasClean ? 'IS' : 'MARKED'} CLEAN`
      : `${wasClean ? 'MARKED' : 'STILL'} DIRTY`;
    dialogue.remark(`\n***** FILE SYSTEM ${verdict} *****`);
  }
}
