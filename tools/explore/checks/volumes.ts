/** The checks that every crash state gets: fsck's five passes, and then the promises. */
import { printable } from '../../../ufs/names';
import { DamageError } from '../../../ufs/reader';
import type { Superblock } from '../../../ufs/superblock';
import type { Promises } from '../promises';
import type { Disks } from '../recording';
import type { Judgement, Problem, Verdict } from '../results';
import { checkFiles } from './files';
import { PageLog } from './page-log';
import { RecentStructures } from './recent-structures';
import { checkSnapshots } from './snapshots';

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
    const structure = recentOf(promises, device).of(log);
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

const recentByRun = new WeakMap<Promises, Map<string, RecentStructures>>();

function recentOf(run: Promises, device: string): RecentStructures {
  let byDevice = recentByRun.get(run);
  if (!byDevice) recentByRun.set(run, (byDevice = new Map<string, RecentStructures>()));
  let recent = byDevice.get(device);
  if (!recent) byDevice.set(device, (recent = new RecentStructures()));
  return recent;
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
