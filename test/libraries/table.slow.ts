/** docs/node-fs.md shows what is true today. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT, runNode } from '../support/cli';

const textOf = (path: string) => readFileSync(join(PROJECT, path), 'utf8');
const withoutPadding = (table: string) => table.replace(/ +/g, ' ').replace(/-{3,}/g, '---');

test('the table of libraries is the one that its command prints', () => {
  const command = [require.resolve('ts-node/dist/bin.js'), 'test/libraries/table.ts'];
  const { status, stdout, stderr } = runNode(command, { cwd: PROJECT });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toContain('isomorphic-git');
  expect(withoutPadding(textOf('docs/node-fs.md'))).toContain(stdout);
});

test('the test that the guide shows is the one that this suite runs', () => {
  expect(textOf('docs/node-fs.md')).toContain(textOf('test/libraries/guide.slow.ts'));
});
