/** The checks that every crash state gets: fsck's five passes, and then the promises. */
import { printable } from '../../../ufs/names';
import { DamageError } from '../../../ufs/reader';
import type { Superblock } from '../../../ufs/superblock';
import type { Promises } from '../promises';
import type { Disks } from '../recording';
import type { Judgement, Problem, Verdict } from '../results';
import { checkFiles } from './files';
import { PageLog, type Reading } from './page-log';
import { checkSnapshots } from './snapshots';
import { checkStructure, type Structure } from './structure';

export interface Standard {
  /** Those that held a volume to begin with. */
  readonly devices: readonly string[];
  readonly promises: Promises;
  readonly moments: readonly number[];
  /** The snapshots have not been given their copies, so what they show is not checked. */
  readonly lacksCopies?: boolean;
  /** Names that a root directory may have gained since those moments. */
  readonly additions?: readonly string[];
  /** Devices on which nothing may be lost any more. */
  readonly recovered?: readonly string[];
}

export function judgeVolumes(disks: Disks, standard: Standard): Judgement {
  const { devices, promises, recovered = [] } = standard;
  const problems: Problem[] = [];
  let verdict: Verdict = 'clean';
  let lostFragments = 0;
  for (const device of devices) {
    const log = new PageLog(disks[device]);
    const structure = recentStructure(log, device, promises);
    const found = [...structure.problems];
    if (found.length === 0 && recovered.includes(device) && !structure.isClean) {
      const left = structure.firstFinding ?? 'nothing wrong';
      found.push({
        kind: 'still-unclean',
        detail: `it is not marked clean, and fsck finds ${left}`,
      });
    }
    if (structure.fs) checkPromises(log, structure.fs, device, standard, found);
    const prefix = devices.length > 1 ? `${printable(device)}: ` : '';
    problems.push(...found.map(({ kind, detail }) => ({ kind, detail: prefix + detail })));
    if (verdict !== 'rename' && structure.verdict !== 'clean') verdict = structure.verdict;
    lostFragments += structure.lostFragments;
  }
  return { verdict: problems.length > 0 ? 'violation' : verdict, lostFragments, problems };
}

/** fsck reads no file's data, and many states differ from a recent one in nothing else. */
const STRUCTURES_KEPT = 32;
const recentByRun = new WeakMap<Promises, { device: string; reading: Reading<Structure> }[]>();

function recentStructure(log: PageLog, device: string, run: Promises): Structure {
  const recent = recentByRun.get(run) ?? [];
  const known = recent.findLast((each) => each.device === device && log.stillHas(each.reading));
  if (known) return known.reading.result;
  const reading = log.noting(() => checkStructure(log));
  recentByRun.set(run, [...recent.slice(1 - STRUCTURES_KEPT), { device, reading }]);
  return reading.result;
}

/** Adds to `problems`. That a file cannot be read is news only if there are none yet. */
function checkPromises(
  log: PageLog,
  fs: Superblock,
  device: string,
  { promises, moments, additions, lacksCopies = false }: Standard,
  problems: Problem[],
): void {
  try {
    for (const [history, covered] of promises.during(device, moments)) {
      problems.push(...checkFiles(log, fs, history, covered, additions));
      problems.push(...checkSnapshots(log, fs, history, covered, lacksCopies));
    }
  } catch (error) {
    if (!(error instanceof DamageError)) throw error;
    if (problems.length === 0)
      problems.push({ kind: 'unreadable', detail: printable(error.message) });
  }
}
