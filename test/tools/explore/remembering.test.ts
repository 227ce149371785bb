/** A check that is skipped, because an earlier state had the same pages, must not change a verdict. */
import { readScript } from '../../../boot/config/script-text';
import { type CheckedState, explore, type ExploreOptions } from '../../../tools/explore';
import { PageLog } from '../../../tools/explore/checks/page-log';
import { Examiner } from '../../../tools/explore/task';
import { seeded } from '../../../tools/explore/workload';
import { Vandal } from '../../actors/fsck-ffs/volumes';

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

test('a file that has passed is examined again when only its data has changed', async () => {
  const demands = { recover: false };
  const [setup, steps] = ['echo old > /a', 'mkdir /b'].map((text) => readScript(text, 'the test'));
  const machine = seeded({ disks: { '/dev/ada0p2': 'new:2m:-U' } }, 1);
  const workload = { machine, setup, steps, breadth: 1 };
  const trial = await new Examiner(demands).trialOf({ number: 0, workload });
  const state = trial.state(trial.spaces[0].count);
  expect((await trial.judge(state, 1, demands)).problems).toEqual([]);

  const vandal = new Vandal(state.disks()['/dev/ada0p2']);
  vandal.edit(vandal.inode('/a').pointers[0] * vandal.fs.fragmentBytes, 1, (bytes) => bytes[0]++);
  const damaged = { ...state, disks: () => ({ '/dev/ada0p2': vandal.store }) };
  expect((await trial.judge(damaged, 1, demands)).problems).toMatchObject([
    { kind: 'foreign-data' },
  ]);
});
