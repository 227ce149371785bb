/** A check that is skipped, because an earlier state had the same pages, must not change a verdict. */
import { type CheckedState, explore, type ExploreOptions } from '../../../tools/explore';
import { PageLog } from '../../../tools/explore/checks/page-log';

const noise = (kilobytes: number, seek = 0) =>
  `echo ${`${kilobytes}${seek}`.repeat(500 * kilobytes)} | dd of=/f bs=1k seek=${seek} conv=notrunc`;
const WORKLOAD = [
  ...[noise(9), 'fsync /f', noise(2, 3), 'fsync /f', noise(1, 9), 'truncate -s 5000 /f'],
  ...['sync', noise(6, 4), 'mv /f /g', 'fsync /g'],
].join('; ');

const SETTINGS: Record<string, ExploreOptions> = {
  'a disk that lies': { faults: ['write-cache'], syncerDelaySeconds: 1 },
  'data after its pointer': { brokenRules: ['contents-before-pointer'] },
  'a bitmap after its pointer': { brokenRules: ['bitmap-before-pointer'] },
  'a block that is given away too soon': {
    brokenRules: ['pointers-before-free'],
    setup: 'echo old > /a; touch /b',
    workload: 'truncate -s 0 /a; sleep 1; echo new >> /b; sleep 40',
  },
};

async function statesOf(options: ExploreOptions): Promise<CheckedState[]> {
  const states: CheckedState[] = [];
  const disks = { '/dev/ada0p2': 'new:2m:-U -b 4096 -f 1024' };
  const enough = new Error('no violation need be shrunk');
  const onProgress = (): never => {
    throw enough;
  };
  const onState = (state: CheckedState) => void states.push(state);
  const run = explore({ disks, workload: WORKLOAD, breadth: 4, onState, onProgress, ...options });
  await expect(run).rejects.toBe(enough);
  return states;
}

test.each(Object.keys(SETTINGS))('each state is judged as it would be afresh: %s', async (name) => {
  const remembered = await statesOf(SETTINGS[name]);
  const { stillHas } = PageLog.prototype;
  PageLog.prototype.stillHas = () => false;
  try {
    expect(remembered).toEqual(await statesOf(SETTINGS[name]));
  } finally {
    PageLog.prototype.stillHas = stillHas;
  }
  const verdicts = remembered.map(({ verdict }) => verdict);
  expect(verdicts).toEqual(expect.arrayContaining(['violation', 'lost']));
});
