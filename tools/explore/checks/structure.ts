/** Whether a crash has done a volume no worse than lose resources or leave a directory half moved. */
import {
  checkAndKeep,
  type FileFindings,
  type Finding,
  ruleFor,
} from '../../../actors/fsck-ffs/offline';
import type { ByteSource } from '../../../ufs/medium';
import { hasFlag, type Superblock, VolumeFlag } from '../../../ufs/superblock';
import { unlessDamaged } from '../promises';
import type { Judgement, Problem } from '../results';
import { checkOrphans } from './orphans';

/** Its verdict is the one that applies if there are no problems. */
export interface Structure extends Judgement {
  readonly fs: Superblock | undefined;
  /** Whether the next boot would take it for clean. */
  readonly isClean: boolean;
  readonly firstFinding: string | undefined;
  readonly fileFindings: FileFindings | undefined;
}

/** `earlier` is as for `checkAndKeep`. */
export function checkStructure(
  disk: ByteSource,
  superblock: Superblock | undefined,
  earlier?: FileFindings,
): Structure {
  const { report, files: fileFindings } = checkAndKeep(disk, { superblock }, earlier);
  const { findings, superblock: fs, markedClean, lostFragments } = report;
  // Without soft updates the boot waits for a preen, so whatever that mends is allowed.
  const isPreened = fs !== undefined && !hasFlag(fs, VolumeFlag.softUpdates);
  const isAllowed = (finding: Finding): boolean =>
    finding.severity !== 'worse' || (isPreened && ruleFor(finding).preened !== undefined);
  const problems: Problem[] = findings
    .filter((finding) => !isAllowed(finding))
    .map(({ kind, message }) => ({
      // The check of the files finds the same thing, and one fault is to have one kind.
      kind: kind === 'repeated-name' ? 'duplicate-name' : kind,
      detail: `fsck finds ${message}`,
    }));
  if (fs && !isPreened)
    problems.push(...(unlessDamaged(() => checkOrphans(disk, fs, findings)) ?? []));

  // Nobody believes the flag in a superblock that is torn.
  const isClean = markedClean && !findings.some(({ kind }) => kind === 'superblock-hash');
  const firstFinding = findings.at(0)?.message;
  if (isClean && firstFinding !== undefined && problems.length === 0) {
    const detail = `it is marked clean, and fsck finds ${firstFinding}`;
    problems.push({ kind: 'falsely-clean', detail });
  }
  const isHalfMoved = findings.some(({ severity }) => severity === 'rename');
  return {
    fs,
    isClean,
    firstFinding,
    fileFindings,
    problems,
    verdict: isHalfMoved ? 'rename' : findings.length > 0 ? 'lost' : 'clean',
    lostFragments: lostFragments.reduce((sum, { fragments }) => sum + fragments, 0),
  };
}
