/** Runs the `sh` blocks of the manual, each page in a directory of its own, as a reader would. */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compiled, PROJECT } from '../support/cli';
import { scratchDirectory } from '../support/outside';

const PAGES = ['README.md', 'docs/tutorial.md', 'docs/commands.md'];
/** `.ci/run` runs those that install and test, and this test is inside them. */
const PRELUDE = `
bgfsck() { "$NODE" "$MAIN" "$@"; }
npx() { "$@"; }
npm() { if [ "$1" = start ]; then bgfsck demo; fi; }
`;

const textOf = (page: string) => readFileSync(join(PROJECT, page), 'utf8');

test.each(PAGES)('every command in %s succeeds', (page) => {
  const blocks = [...textOf(page).matchAll(/^```sh\n(.*?)^```$/gms)].map(([, code]) => code);
  const { status, stderr } = spawnSync('sh', ['-ec', `${PRELUDE}\n${blocks.join('')}`], {
    cwd: scratchDirectory(),
    env: { ...process.env, NODE: process.execPath, MAIN: compiled('tools/cli/main') },
    stdio: ['ignore', 'ignore', 'pipe'],
    encoding: 'utf8',
  });
  expect(blocks).not.toEqual([]);
  expect({ status, stderr }).toMatchObject({ status: 0 });
});

test('the test that the manual shows is the one that this suite runs', () => {
  const shown = textOf('test/examples/readme.test.ts');
  for (const page of ['README.md', 'docs/api.md']) {
    expect(textOf(page)).toContain(shown);
  }
});
