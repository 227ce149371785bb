/** The checks that every crash state gets: fsck's five passes, and then the promises. */
import type { DiskStore, Finding, VolumeReport } from '../../../boot';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { ruleFor } from '../../../actors/fsck-ffs/findings';
import { DamageError } from '../../../ufs/reader';
import { hasFlag, VolumeFlag } from '../../../ufs/superblock';
import { printable } from '../../../ufs/names';
import type { Promises } from '../promises';
import type { Disks } from '../recording';
import type { Judgement, Problem, Verdict } from '../results';
import { checkFiles } from './files';
import { checkOrphans } from './orphans';
import { PageLog, type Reading } from './page-log';
import { checkSnapshots } from './snapshots';

export interface Standard {
  /** Those that held a volume to begin with. */
  readonly devices: readonly string[];
  readonly promises: Promises;
  readonly moments: readonly number[];
  /** Names that a root directory may have gained since those moments. */
  readonly additions?: readonly string[];
  /** Devices on which nothing may be lost any more. */
  readonly recovered?: readonly string[];
}

export function judgeVolumes(disks: Disks, standard: Standard): Judgement {
  const problems: Problem[] = [];
  let verdict: Verdict = 'clean';
  let lostFragments = 0;
  for (const device of standard.devices) {
    const report = reportOn(disks[device], device, standard.promises);
    const found = checkVolumeState(disks[device], device, report, standard);
    const prefix = standard.devices.length > 1 ? `${printable(device)}: ` : '';
    problems.push(...found.map(({ kind, detail }) => ({ kind, detail: prefix + detail })));
    if (report.findings.some(({ severity }) => severity === 'rename')) verdict = 'rename';
    else if (verdict === 'clean' && !report.clean) verdict = 'lost';
    for (const { fragments } of report.lostFragments) lostFragments += fragments;
  }
  return { verdict: problems.length > 0 ? 'violation' : verdict, lostFragments, problems };
}

/** By device. fsck reads no file's data, and many states differ in nothing else. */
const lastReports = new WeakMap<Promises, Map<string, Reading<VolumeReport>>>();

function reportOn(disk: DiskStore, device: string, run: Promises): VolumeReport {
  const log = new PageLog(disk);
  const reports = lastReports.get(run) ?? new Map<string, Reading<VolumeReport>>();
  const last = reports.get(device);
  const reading = last && log.stillHas(last) ? last : log.noting(() => checkVolume(log));
  lastReports.set(run, reports.set(device, reading));
  return reading.result;
}

function checkStructure(report: VolumeReport, isRecovered: boolean): Problem[] {
  const { findings, markedClean } = report;
  const isAllowed = (finding: Finding): boolean =>
    finding.severity !== 'worse' || (isPreened(report) && ruleFor(finding).preened !== undefined);
  const damage = findings.filter((finding) => !isAllowed(finding));
  if (damage.length > 0) {
    return damage.map(({ kind, message }) => ({ kind, detail: `fsck finds ${message}` }));
  }
  const left = findings.at(0)?.message;
  // The kernel does not believe the flag in a superblock that is torn.
  const isTrusted = markedClean && !findings.some(({ kind }) => kind === 'superblock-hash');
  if (left !== undefined && isTrusted) {
    return [
      { kind: 'falsely-clean', detail: `the volume is marked clean, and fsck finds ${left}` },
    ];
  }
  if (isRecovered && !isTrusted) {
    return [{ kind: 'still-unclean', detail: `the volume is not clean${left ? `: ${left}` : ''}` }];
  }
  return [];
}

function checkVolumeState(
  disk: DiskStore,
  device: string,
  report: VolumeReport,
  { promises, moments, additions, recovered = [] }: Standard,
): Problem[] {
  const problems = checkStructure(report, recovered.includes(device));
  const { superblock: fs } = report;
  if (!fs) return problems;
  const log = new PageLog(disk);
  try {
    if (!isPreened(report)) problems.push(...checkOrphans(disk, fs, report.findings));
    for (const [history, covered] of promises.during(device, moments)) {
      problems.push(...checkFiles(log, fs, history, covered, additions));
      problems.push(...checkSnapshots(log, fs, history, covered));
    }
  } catch (error) {
    if (!(error instanceof DamageError)) throw error;
    if (problems.length === 0)
      problems.push({ kind: 'unreadable', detail: printable(error.message) });
  }
  return problems;
}

/** Without soft updates the boot waits for a preen, so whatever that mends is allowed. */
function isPreened({ superblock }: VolumeReport): boolean {
  return superblock !== undefined && !hasFlag(superblock, VolumeFlag.softUpdates);
}
