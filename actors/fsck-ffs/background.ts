/**
 * The paper's section 5: the same passes over a snapshot of a mounted volume, with the repairs made
 * by the kernel while everyone else goes on working.
 */
import { isSystemError, SystemError } from '../../messages/errors';
import type { FsckFfsOptions } from '../../messages/fsck-ffs';
import { type MountStatus, OpenFlag } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { NotUfsError } from '../../ufs/probe';
import { VolumeFlag } from '../../ufs/superblock';
import { Check, type PassName, type Reclaimed } from './check';
import { Dialogue } from './dialogue';
import { CheckStopped, Status } from './findings';
import { runPasses } from './passes';
import { type Context, OpenDisk } from './reading/process';
import { LOST_FOUND, LOST_FOUND_MODE } from './repairs/lost-found';
import { type Call, RepairPlan } from './repairs/repair-plan';
import { readPrimary } from './superblock/search';
import { ExaminedVolume } from './reading/volume';
import { describeUse } from './wording';

/** Mending names takes three at most, unless users keep moving the same directories meanwhile. */
const MAX_SNAPSHOTS_TAKEN = 10;

export class BackgroundCheck {
  reclaimed: Reclaimed = { directories: 0, files: 0, fragments: 0 };
  private readonly dialogue: Dialogue;

  constructor(
    private readonly context: Context,
    private readonly device: string,
    private readonly options: FsckFfsOptions,
    private readonly onPass: (pass: PassName) => void,
  ) {
    const answer = options.answer === 'no' ? 'no' : undefined;
    this.dialogue = new Dialogue(context.console, {
      device,
      answer,
      preen: true,
      background: true,
    });
    this.dialogue.softUpdates = true;
  }

  /** Gives the exit status. */
  *run(): Task<number> {
    const { sys } = this.context;
    const mount = (yield* sys.getfsstat({})).find(({ device }) => device === this.device);
    if (!mount) return this.refuse('NOT MOUNTED');
    if (mount.ordering !== 'soft-updates') {
      return this.refuse('NOT USING SOFT UPDATES', Status.noSoftUpdates);
    }
    if (mount.readOnly) return this.refuse('MOUNTED READ-ONLY');
    if (mount.flags & VolumeFlag.needsFsck) return this.refuse('UNEXPECTED INCONSISTENCY');
    if (!(mount.flags & VolumeFlag.uncleanAtMount) && !this.options.force) {
      this.dialogue.say('FILE SYSTEM CLEAN; SKIPPING CHECKS');
      return Status.ok;
    }
    try {
      yield* this.checkAndMend(mount);
      return Status.ok;
    } catch (error) {
      if (isSystemError(error, 'EPERM', 'EACCES')) return this.refuse(error.message);
      if (isSystemError(error, 'ENOSPC')) return this.waitForRoom(error.message);
      if (isSystemError(error) || error instanceof NotUfsError) this.refuse(error.message);
      else if (!(error instanceof CheckStopped)) throw error;
      if (this.options.answer !== 'no') yield* this.leaveToForeground(mount);
      return Status.failed;
    }
  }

  private refuse(reason: string, status: number = Status.failed): number {
    this.dialogue.say(`${reason}, CANNOT RUN IN BACKGROUND`);
    return status;
  }

  /** A full volume is not a damaged one, so it stays writable and is not flagged. */
  private waitForRoom(reason: string): number {
    this.refuse(reason);
    this.dialogue.say(
      'MAKE ROOM AND RUN fsck -B, OR THE NEXT BOOT WILL CHECK IT IN THE FOREGROUND',
    );
    return Status.failed;
  }

  private *checkAndMend({ mountPoint }: MountStatus): Task {
    const { sys } = this.context;
    // What the snapshot shows holds only for this mount, which an open directory keeps in place.
    const anchor = yield* sys.open({ path: mountPoint, flags: OpenFlag.O_RDONLY });
    try {
      let check = yield* this.checkSnapshot();
      for (let taken = 1; check.sink.isProvisional; taken++) {
        if (taken === MAX_SNAPSHOTS_TAKEN) this.dialogue.stop('DIRECTORIES KEEP MOVING');
        if (check.sink.needsLostFound) yield* this.makeLostFound(mountPoint);
        yield* this.carryOut(check.sink.renames, anchor);
        check = yield* this.checkSnapshot();
      }
      for (const stage of check.sink.stages) yield* this.carryOut(stage, anchor);
      if (this.options.answer !== 'no') {
        yield* sys.sync({ device: this.device });
        yield* sys.setVolumeFlags({ device: this.device, clear: VolumeFlag.uncleanAtMount });
      }
      this.summarise(check);
    } finally {
      yield* sys.close({ fd: anchor });
    }
  }

  /** The snapshot is gone before the repairs start, so that it need not copy what they change. */
  private *checkSnapshot(): Task<Check<RepairPlan>> {
    const fd = yield* this.takeSnapshot();
    return yield* OpenDisk.using(this.context, fd, (snapshot) => this.examine(snapshot));
  }

  private *examine(snapshot: OpenDisk): Task<Check<RepairPlan>> {
    const { device, dialogue, onPass } = this;
    const volume = yield* ExaminedVolume.open(snapshot, yield* readPrimary(snapshot));
    const settings = { judge: dialogue, releasesOrphans: true, onPass };
    const check = new Check(volume, settings, (owner) => new RepairPlan(owner, device));
    yield* runPasses(check, () => check.sink.isProvisional);
    return check;
  }

  private *takeSnapshot(): Task<number> {
    try {
      return yield* this.context.sys.openSnapshot({ device: this.device });
    } catch (error) {
      if (!isSystemError(error)) throw error;
      throw new SystemError(error.code, `CANNOT CREATE SNAPSHOT: ${error.message}`);
    }
  }

  private *makeLostFound(mountPoint: string): Task {
    const mode = this.options.lostFoundMode ?? LOST_FOUND_MODE;
    try {
      yield* this.context.sys.mkdir({ path: `${mountPoint}/${LOST_FOUND}`, mode });
    } catch (error) {
      if (!isSystemError(error, 'EEXIST')) throw error;
    }
  }

  /** Makes the calls, and waits until they are on the disk. */
  private *carryOut(calls: readonly Call[], anchor: number): Task {
    const { sys, console } = this.context;
    yield* console.flush();
    for (const call of calls) {
      // This fails once a forced unmount has revoked the descriptor.
      yield* sys.fstat({ fd: anchor });
      try {
        yield* call(sys);
      } catch (error) {
        // The file has gone or moved since the snapshot, and the kernel has seen to it.
        if (!isSystemError(error, 'ESTALE')) throw error;
      }
    }
    yield* sys.sync({ device: this.device });
  }

  private summarise({ fs, survey, reclaimed }: Check): void {
    const { directories, files, fragments } = (this.reclaimed = reclaimed);
    if (directories + files + fragments > 0) {
      this.dialogue.say(
        `Reclaimed: ${directories} directories, ${files} files, ${fragments} fragments`,
      );
    }
    this.dialogue.say(describeUse(fs, survey.files, survey.usedFragments));
  }

  private *leaveToForeground({ mountPoint, options }: MountStatus): Task {
    const { device, dialogue } = this;
    const { sys } = this.context;
    try {
      yield* sys.setVolumeFlags({ device, set: VolumeFlag.needsFsck });
      dialogue.say('THE NEXT BOOT WILL CHECK IT IN THE FOREGROUND');
      if (!this.options.downgrade) return;
      const readOnly = { ...options, readOnly: true, force: true };
      yield* sys.mount({ device, path: mountPoint, options: readOnly, update: true });
      dialogue.say('MOUNT DOWNGRADED TO READ-ONLY');
    } catch (error) {
      if (!isSystemError(error)) throw error;
      dialogue.say(`CANNOT SET FS_NEEDSFSCK FLAG OR DOWNGRADE: ${error.message}`);
    }
  }
}
