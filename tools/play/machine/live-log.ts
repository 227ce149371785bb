/** The report's log, for a run in a browser. */
import { gzipSync, strFromU8, strToU8 } from 'fflate';
import { Packer } from '../../report/pack';
import { RunLog } from '../../report/run-log';
import type { LiveRun } from './live-run';

/** The page reads all of it again several times a second, so it is far shorter than a report's. */
const MAX_EVENTS = 100_000;

const packer = new Packer((data) => {
  const packed = gzipSync(typeof data === 'string' ? strToU8(data) : data, { level: 1 });
  return btoa(strFromU8(packed, true));
});

export function liveLog({ narrator, system }: LiveRun): RunLog {
  const { disks } = system;
  return new RunLog(packer, {
    title: 'bgfsck play',
    names: narrator.names,
    disks,
    maxEvents: MAX_EVENTS,
  });
}
