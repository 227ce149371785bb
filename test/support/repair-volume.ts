/** The foreground check of an image, as one plain call. */
import type { FsckFfsOptions } from '../../messages/fsck-ffs';
import { runWithoutSleeping } from '../../messages/bus/task';
import type { Medium } from '../../ufs/medium';
import { ImageDisk } from '../../actors/fsck-ffs/reading/disk';
import { checkInForeground, type Outcome, type Request } from '../../actors/fsck-ffs/foreground';

export type RepairOptions = FsckFfsOptions & Partial<Omit<Request, 'operator'>>;

export interface RepairReport extends Outcome {
  /** It was checked or marked clean, and nothing was found. */
  readonly clean: boolean;
  /** What fsck_ffs would have printed. */
  readonly lines: readonly string[];
}

/** With neither `preen` nor `answer: 'yes'`, nothing is written. */
export function repairVolume(medium: Medium, options: RepairOptions = {}): RepairReport {
  const lines: string[] = [];
  const operator = { print: (line: string) => void lines.push(line) };
  const request = { device: 'volume', ...options, operator };
  const outcome = runWithoutSleeping(checkInForeground(new ImageDisk(medium), request));
  if (outcome.refusal !== undefined) lines.push(`${request.device}: ${outcome.refusal}`);
  return { ...outcome, clean: outcome.status === 0 && outcome.findings.length === 0, lines };
}
