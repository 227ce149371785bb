import { compareWithHost, SETTINGS } from './compare';
import { compareNodeFsWithHost } from './compare-node-fs';
import { CALL_NAMES } from './node-calls';

const onLinux = process.platform === 'linux' ? describe : describe.skip;

onLinux(
  'random calls answer as on a Linux host (the only host whose differences are listed)',
  () => {
    test.each(Object.keys(SETTINGS))('%s', (name) => {
      const setting = SETTINGS[name];
      const seed = Object.keys(SETTINGS).indexOf(name);
      const tally = compareWithHost(setting, { seed, sequences: 4, calls: 250 });
      // A comparison of nothing but errors, or of a volume that never filled, would prove little.
      for (const call of ['write', 'rename', 'unlink']) {
        expect(tally.get(`${call} ok`)).toBeGreaterThan(0);
      }
      const hasFilled = [...tally.keys()].some((answer) => answer.endsWith('ENOSPC'));
      expect(hasFilled).toBe(setting.freeBytes !== undefined);
    });

    test('node:fs, in every form of call and of argument', async () => {
      const tally = await compareNodeFsWithHost({ seed: 1, sequences: 8, calls: 600 });
      expect(CALL_NAMES.filter((call) => !tally.has(`${call} ok`))).toEqual([]);
    });
  },
);
