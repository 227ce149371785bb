/** Pass 5: cylinder groups. Works out what each group should say, and compares. */
import type { Task } from '../../../messages/bus/task';
import { readUint32, sameBytes, sameRange } from '../../../ufs/bytes';
import { brief } from '../../../ufs/slabs';
import { CylinderGroup, GroupField, sealGroup } from '../../../ufs/cylinder-group';
import { groupBase } from '../../../ufs/geometry';
import { addCounts, type Counts, hasFlag, VolumeFlag, zeroCounts } from '../../../ufs/superblock';
import type { Check, GroupRepair, Reclaimed } from '../check';
import { groupAsSurveyed } from './expected-group';
import { appendRun, type FragmentRun, totalFragments } from '../survey/fragment-map';

export function* checkCylinderGroups(check: Check): Task {
  const { fs, volume } = check;
  const totals = zeroCounts();
  for (let number = 0; number < fs.groupCount; number++) {
    const found = yield* volume.findGroup(number);
    const expected = groupAsSurveyed(check.survey, found);
    const { counts } = expected;
    addCounts(totals, counts);
    if (expected !== found || !sameCounts(volume.summary[number], counts)) {
      yield* reconcile(check, found, expected);
    }
    yield* volume.source.charge(0, fs.groupBytes);
    check.settings.onProgress?.((number + 1) / fs.groupCount);
  }
  if (sameCounts(fs.totals, totals)) return;
  const message = 'SUMMARY BLK COUNT(S) WRONG IN SUPERBLK';
  if (check.mends({ kind: 'superblock-counts', message })) fs.totals = totals;
}

function sameCounts(a: Counts, b: Counts): boolean {
  return (
    a.directories === b.directories &&
    a.freeBlocks === b.freeBlocks &&
    a.freeInodes === b.freeInodes &&
    a.freeFragments === b.freeFragments
  );
}

/** The summary, the group's header and its maps are each mended or left, as the answers go. */
function* reconcile(check: Check, found: CylinderGroup, expected: CylinderGroup): Task {
  const { number: group, layout } = found;
  const mended = new CylinderGroup(check.fs, group, brief.copyOf(expected.bytes));
  let mendsAny = false;
  if (found.isRecognisable && !found.hashHolds) reportHash(check, found);
  if (!found.isRecognisable) {
    check.report({ kind: 'group-not-rebuilt', message: `CG ${group}: BAD MAGIC NUMBER`, group });
  }

  let summary = check.volume.summary[group];
  if (!sameCounts(summary, mended.counts)) {
    const message = 'FREE BLK COUNT(S) WRONG IN SUPERBLK';
    if (check.mends({ kind: 'superblock-counts', message, group })) summary = mended.counts;
  }

  const settle = (start: number, end: number, mends: () => boolean): void => {
    if (sameRange(found.bytes, start, mended.bytes, start, end - start)) return;
    if (mends()) mendsAny = true;
    else mended.bytes.set(found.bytes.subarray(start, end), start);
  };
  settle(0, layout.inodeMap, () =>
    check.mends({ kind: 'group-counts', message: 'SUMMARY INFORMATION BAD', group }),
  );
  settle(layout.inodeMap, layout.end, () => {
    if (!check.rebuiltGroups.has(group)) reportUsedButFree(check, found, mended);
    return check.mends({ kind: 'bitmaps', message: 'BLK(S) MISSING IN BIT MAPS', group });
  });

  if (!mendsAny && summary === check.volume.summary[group]) return;
  const freedFragments = differences(mended.freeMap, found.freeMap, groupBase(check.fs, group));
  const freedInodes: number[] = [];
  const firstInode = group * check.fs.inodesPerGroup;
  for (const { address, fragments } of differences(found.inodeMap, mended.inodeMap, firstInode)) {
    for (let inode = address; inode < address + fragments; inode++) freedInodes.push(inode);
  }
  const repair = { found, mended, summary, freedFragments, freedInodes };
  if (!check.rebuiltGroups.has(group)) tally(check.reclaimed, repair);
  for (const run of freedFragments) check.freed.push(run);
  yield* check.sink.mendGroup(repair);
}

/** A cleared inode no longer says what it was. The count of directories tells how many were those. */
function tally(reclaimed: Reclaimed, repair: GroupRepair): void {
  const inodes = repair.freedInodes.length;
  const surplus = repair.found.counts.directories - repair.mended.counts.directories;
  const directories = Math.min(Math.max(surplus, 0), inodes);
  reclaimed.directories += directories;
  reclaimed.files += inodes - directories;
  reclaimed.fragments += totalFragments(repair.freedFragments);
}

/** Only a sector is written atomically, so any crash can leave a group half old and half new. */
function reportHash(check: Check, found: CylinderGroup): void {
  const sealed = brief.copyOf(found.bytes);
  sealGroup(check.fs, sealed);
  const [stored, computed] = [found.bytes, sealed].map((bytes) =>
    readUint32(bytes, GroupField.hash, check.fs.littleEndian).toString(16),
  );
  const message = `CG ${found.number}: BAD CHECK-HASH 0x${stored} vs 0x${computed}`;
  check.report({ kind: 'group-hash', message, group: found.number });
}

/** The kernel would give these out a second time. Soft updates never let that come about. */
function reportUsedButFree(check: Check, found: CylinderGroup, expected: CylinderGroup): void {
  const { fs } = check;
  const group = found.number;
  const report = (what: string, { address, fragments }: FragmentRun, subject: object): void => {
    const which = fragments === 1 ? ` ${address}` : `S ${address}-${address + fragments - 1}`;
    const message = `ALLOCATED ${what}${which} MARKED FREE`;
    // Without soft updates, bitmaps are written late, and any crash leaves these.
    const isRoutine = !hasFlag(fs, VolumeFlag.softUpdates);
    check.report({ kind: 'used-marked-free', message, group, isRoutine, ...subject });
  };
  for (const run of differences(expected.inodeMap, found.inodeMap, group * fs.inodesPerGroup)) {
    report('FILE', run, { inode: run.address });
  }
  for (const run of differences(found.freeMap, expected.freeMap, groupBase(fs, group))) {
    report('FRAG', run, { address: run.address });
  }
}

/** The bits that are set in one map and clear in the other, numbered from `first`. */
function differences(set: Uint8Array, clear: Uint8Array, first: number): FragmentRun[] {
  const runs: FragmentRun[] = [];
  if (sameBytes(set, clear)) return runs;
  for (let at = 0; at < set.length; at++) {
    for (let bits = set[at] & ~clear[at], bit = 8 * at; bits !== 0; bits >>>= 1, bit++) {
      if (bits & 1) appendRun(runs, first + bit, 1);
    }
  }
  return runs;
}
