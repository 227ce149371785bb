import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { compiled, PROJECT, runNode } from '../support/cli';

const EXPECTED: Record<string, RegExp> = {
  'atomic-save': /^overwrite: \["","new","old"\]\nrename: \["new","old"\]\n$/,
  'crash-and-recover': /Reclaimed: 0 directories, 1 files.*safe on the disk.*clean: true\n$/s,
  'save-routine':
    /^without fsync: .*\n {2}whole-file: \/config holds "".*\nwith fsync: \d+ states, 0 violations\n$/s,
  'snapshot-under-load': /wantingToSuspend.*suspended.*active.*written: 1690, 1690, 1690\n$/s,
};

/** The shell scripts need FUSE, and `test/tools/fuse` runs them. */
const PROGRAMS = readdirSync(join(PROJECT, 'examples')).filter((file) => file.endsWith('.ts'));

test.each(PROGRAMS)('examples/%s runs', (file) => {
  const name = file.replace(/\.ts$/, '');
  expect(runNode([compiled(`examples/${name}`)])).toEqual({
    status: 0,
    stdout: expect.stringMatching(EXPECTED[name]),
    stderr: '',
  });
});
