/**
 * The sink of a background check. Each repair becomes a kernel call, and none is made until the whole
 * snapshot has been checked: a volume with anything worse than lost resources is left untouched.
 */
import type { FileHandle } from '../../../messages/files';
import type { RepairCalls } from '../../../messages/repairs';
import type { Task } from '../../../messages/bus/task';
import { groupOfInode } from '../../../ufs/geometry';
import { isDirectory } from '../../../ufs/inode';
import type { Check, GroupRepair, RepairSink, StrayName } from '../check';
import type { Directory, DirectoryName } from '../survey/directory-tree';
import { appendRun, FragmentMap, type FragmentRun } from '../survey/fragment-map';
import { DirectoryWriter } from './directory-writer';
import { lackOfLostFound, LOST_FOUND, orphanName } from './lost-found';

export type Call = (kernel: RepairCalls) => Task;

export class RepairPlan implements RepairSink {
  /** Changes to names alter what the rest were worked out from, so they go alone. */
  readonly renames: Call[] = [];
  /** An orphaned tree is waiting for lost+found to be made. */
  needsLostFound = false;
  private lostFound: DirectoryWriter | undefined;
  private readonly orphanRounds: Call[][] = [];
  private readonly rest: Call[] = [];
  /** The kernel frees a released file's inode and blocks itself, so pass 5 must not free them too. */
  private readonly releasedInodes = new Set<number>();
  private readonly releasedFragments: FragmentMap;
  private readonly releasedDirectories = new Map<number, number>();
  private readonly corrections: { readonly inode: number; readonly call: Call }[] = [];

  constructor(
    private readonly check: Check,
    private readonly device: string,
  ) {
    this.releasedFragments = new FragmentMap(check.fs.sizeFragments);
  }

  /** Whether the check must start again with a new snapshot, once the names have been mended. */
  get isProvisional(): boolean {
    return this.renames.length > 0 || this.needsLostFound;
  }

  /**
   * Each stage must be on the disk before the next begins: orphan directories are emptied from
   * the top down, and only then do the link counts of what they named fall.
   */
  get stages(): Call[][] {
    const corrections = this.corrections.filter(({ inode }) => !this.releasedInodes.has(inode));
    return [...this.orphanRounds, this.rest, corrections.map(({ call }) => call)].filter(
      (stage) => stage.length > 0,
    );
  }

  *adjustBlockCount(inode: number, found: number, right: number): Task {
    const file = yield* this.handle(inode);
    this.corrections.push({
      inode,
      call: (kernel) => kernel.adjustBlockCount({ file, delta: right - found }),
    });
  }

  *mendLastBlock(inode: number): Task {
    const file = yield* this.handle(inode);
    this.corrections.push({ inode, call: (kernel) => kernel.allocateLastBlock({ file }) });
  }

  *trimAttributes(inode: number): Task {
    const file = yield* this.handle(inode);
    this.corrections.push({ inode, call: (kernel) => kernel.trimAttributes({ file }) });
  }

  *mendSnapshotMarks(): Task {
    // A snapshot shows no others. The kernel has mended their marks in taking this one.
  }

  *setParent(child: Directory, newParent: Directory): Task {
    const directory = yield* this.handle(child.inode);
    const parent = yield* this.handle(newParent.inode);
    const expected = child.dotdot;
    this.renames.push((kernel) => kernel.setParent({ directory, expected, parent }));
  }

  *removeExtraName({ parent, child, name }: DirectoryName): Task {
    if (!child.name) {
      yield* this.removeStrayName({ parent: parent.inode, name, inode: child.inode });
      return;
    }
    const directory = yield* this.handle(child.inode);
    const extra = { parent: yield* this.handle(parent.inode), name };
    const kept = { parent: yield* this.handle(child.name.parent.inode), name: child.name.name };
    this.renames.push((kernel) => kernel.removeExtraName({ directory, extra, kept }));
  }

  *removeStrayName(stray: Omit<StrayName, 'offset'>): Task {
    const directory = yield* this.handle(stray.inode);
    const parent = yield* this.handle(stray.parent);
    this.renames.push((kernel) => kernel.removeStrayName({ directory, parent, name: stray.name }));
  }

  *canReconnect(): Task<boolean> {
    const { check } = this;
    const { names } = yield* DirectoryWriter.open(check, check.survey.root);
    const home = check.survey.directories.get(names.get(LOST_FOUND) ?? 0);
    if (home) this.lostFound = yield* DirectoryWriter.open(check, home);
    else this.needsLostFound = check.mends(lackOfLostFound(names.get(LOST_FOUND)));
    // Under -n nothing is made, and the orphans are still to be reported.
    return !this.needsLostFound;
  }

  *reconnect({ inode }: Directory): Task<boolean> {
    const { check } = this;
    const { survey } = check;
    if (!this.lostFound) return false;
    const directory = yield* this.handle(inode);
    const parent = yield* this.handle(this.lostFound.directory.inode);
    const name = orphanName(check, inode, this.lostFound.names);
    const links = survey.referencesTo(inode) + 1;
    this.renames.push((kernel) => kernel.nameOrphan({ directory, parent, name, links }));
    return true;
  }

  *adjustLinkCount(inode: number, delta: number): Task {
    const file = yield* this.handle(inode);
    this.rest.push((kernel) => kernel.adjustLinkCount({ file, delta }));
  }

  *release(inode: number, storage: readonly FragmentRun[], round?: number): Task {
    const found = yield* this.check.volume.readInode(inode);
    const file = yield* this.handle(inode);
    const delta = found.links > 0 ? -found.links : 0;
    this.rest.push((kernel) => kernel.adjustLinkCount({ file, delta }));
    this.releasedInodes.add(inode);
    for (const run of storage) this.releasedFragments.setRun(run, true);
    if (!isDirectory(found)) return;
    this.orphanRound(round ?? 0).push((kernel) => kernel.emptyOrphan({ directory: file }));
    const group = groupOfInode(this.check.fs, inode);
    this.releasedDirectories.set(group, (this.releasedDirectories.get(group) ?? 0) + 1);
  }

  *mendGroup(repair: GroupRepair): Task {
    const { device, rest } = this;
    const group = repair.found.number;
    const inodes: FragmentRun[] = [];
    for (const inode of repair.freedInodes) {
      if (!this.releasedInodes.has(inode)) appendRun(inodes, inode, 1);
    }
    for (const { address: first, fragments: count } of inodes) {
      rest.push((kernel) => kernel.freeInodes({ device, first, count }));
    }
    for (const { address, fragments: count } of this.ownedByNone(repair.freedFragments)) {
      rest.push((kernel) => kernel.freeFragments({ device, address, count }));
    }
    const released = this.releasedDirectories.get(group) ?? 0;
    const directories =
      repair.mended.counts.directories + released - repair.found.counts.directories;
    rest.push((kernel) => kernel.adjustGroupSummary({ device, group, directories }));
  }

  private ownedByNone(freed: readonly FragmentRun[]): FragmentRun[] {
    const runs: FragmentRun[] = [];
    for (const { address, fragments } of freed) {
      for (let at = address; at < address + fragments; at++) {
        if (!this.releasedFragments.hasAny(at, 1)) appendRun(runs, at, 1);
      }
    }
    return runs;
  }

  private orphanRound(round: number): Call[] {
    while (this.orphanRounds.length <= round) this.orphanRounds.push([]);
    return this.orphanRounds[round];
  }

  private *handle(inode: number): Task<FileHandle> {
    const { generation } = yield* this.check.volume.readInode(inode);
    return { device: this.device, inode, generation };
  }
}
