import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bgfsck, compiled, PROJECT } from '../../support/cli';
import { scratchDirectory, testWith } from '../../support/outside';

function spread(...args: string[]) {
  const home = scratchDirectory();
  const BGFSCK = `${process.execPath} ${compiled('tools/cli/main')}`;
  return spawnSync('sh', [join(PROJECT, 'examples/spread.sh'), ...args], {
    env: { ...process.env, BGFSCK, SHARDS: '3', HOME: home, TMPDIR: home },
    cwd: home,
    encoding: 'utf8',
  });
}

testWith('parallel', 'examples/spread.sh gives one verdict for seq3', () => {
  expect(spread('--limit', '100')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^\d+ workloads, 100 states \(not exhaustive\): no violation\n$/),
  });
  expect(spread('--limit', '300', '--break', 'inode-before-name')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/^name-of-free-inode .*Replay: +bgfsck explore/ms),
  });
});

test.each([
  ['--merge absent.json', 'absent.json: no such file or directory'],
  ['--merge empty.json', 'empty.json is not JSON: did its shard run to its end, with --json?'],
  ['--merge other.json', 'other.json is not the result of a run with --shard and --json'],
  ['--suite seq1 --merge other.json', '--merge runs nothing, so it does not go with --suite'],
])('explore %s is refused', (line, message) => {
  const cwd = scratchDirectory();
  writeFileSync(join(cwd, 'empty.json'), '');
  writeFileSync(join(cwd, 'other.json'), '{}');
  expect(bgfsck(['explore', ...line.split(' ')], { cwd })).toEqual({
    status: 2,
    stdout: '',
    stderr: `bgfsck: ${message}\n`,
  });
});
