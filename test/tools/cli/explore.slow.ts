import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkImage, type Exploration } from 'bgfsck';
import { bgfsck, compiled } from '../../support/cli';
import { referenceFsck, scratchDirectory, testWith } from '../../support/outside';

const DISK = ['--disk', '/dev/ada0p2=new:4m:-U -b 8192 -f 1024'];
const SCRIPT = ['-c', "mkdir /d; echo 'it is' > /d/f; fsync /d/f; mv /d/f /g; rmdir /d"];

function explore(...args: string[]): Exploration & { status: number | null } {
  const { status, stdout } = bgfsck(['explore', '--json', ...args]);
  return { status, ...JSON.parse(stdout) };
}

function inShell(command: string) {
  return spawnSync('sh', ['-c', `bgfsck() { "$NODE" "$MAIN" "$@"; }; ${command}`], {
    env: { ...process.env, NODE: process.execPath, MAIN: compiled('tools/cli/main') },
    encoding: 'utf8',
  });
}

test('a machine that does not boot is refused in one plain line', () => {
  const fstab = join(scratchDirectory(), 'fstab');
  writeFileSync(fstab, '/dev/ada0p2 / ufs rw 1 1\n/dev/ada1p1 /usr ufs rw 2 2\n');
  expect(bgfsck(['explore', fstab, '--disk', '/dev/ada1p1=absent', ...SCRIPT])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^[^\\\n]*Can't open \/dev\/ada1p1[^\\\n]*\n$/),
  });
});

test('commands on standard input run with --script -, and otherwise a note says what ran', () => {
  const piped = (...flags: string[]) =>
    bgfsck(['explore', '--limit', '1', ...flags], { input: 'rm /missing' });
  expect(piped('--script', '-').stderr).toContain('rm: /missing: No such file');
  expect(piped('--jobs', '1').stderr).toContain('the suites rules and seq1 were run');
});

test('a sound run ends with one line, and status 0', () => {
  expect(bgfsck(['explore', ...DISK, ...SCRIPT])).toEqual({
    status: 0,
    stdout: expect.stringMatching(/^1 workload, \d+ states \(exhaustive\): no violation\n$/),
    stderr: '',
  });
});

test.each([
  ['an async mount', [], 'rw,async'],
  ['a write cache', ['--fault', 'write-cache'], 'rw'],
  ['a broken rule', ['--break', 'inode-before-name', '--seed', '5'], 'rw'],
])('%s gives a violation, which its replay command reproduces', (_, flags, options) => {
  const fstab = join(scratchDirectory(), "user's fstab");
  writeFileSync(fstab, `/dev/ada0p2 / ufs ${options} 1 1\n`);
  const { status, violations } = explore(fstab, ...DISK, ...SCRIPT, ...flags);
  const [{ kind, detail, replay }] = violations;
  expect(status).toBe(1);
  const again = inShell(`${replay} --json`);
  expect(again.status).toBe(1);
  expect(JSON.parse(again.stdout)).toMatchObject({
    states: 1,
    violations: [{ kind, detail, replay }],
  });
});

test('the number of threads makes no difference to the result', () => {
  const flags = ['--suite', 'rules', '--shard', '2/4', '--break', 'inode-before-name'];
  expect(explore(...flags, '--jobs', '2')).toEqual(explore(...flags, '--jobs', '1'));
});

test('--save writes each state, all different, and never over an input', () => {
  const directory = scratchDirectory();
  const { states } = explore(...DISK, ...SCRIPT, '--limit', '6', '--save', directory);
  const images = readdirSync(directory).map((number) => join(directory, number, 'ada0p2.img'));
  expect(states).toBe(6);
  expect(new Set(images.map((image) => readFileSync(image, 'latin1'))).size).toBe(6);
  expect(images.flatMap((image) => checkImage(image).findings)).not.toContainEqual(
    expect.objectContaining({ severity: 'worse' }),
  );
  const again = ['--disk', `/dev/ada0p2=${images[0]}`, '-c', 'workload churn /w --ops 30'];
  expect(
    bgfsck(['explore', ...again, '--save', directory, '--state', images[0].split('/').at(-2)!]),
  ).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('is an input of this run'),
  });
});

testWith('referenceFsck', "FreeBSD's preen accepts the states that pass", () => {
  const directory = scratchDirectory();
  explore(...DISK, '-c', 'workload churn /w --ops 40', '--limit', '25', '--save', directory);
  const statuses = readdirSync(directory).map(
    (number) => referenceFsck(join(directory, number, 'ada0p2.img'), ['-p']).status,
  );
  expect(statuses).toEqual(Array(25).fill(0));
});

test.each([
  [['--shard', '3'], '--shard 3: use I/N, such as 1/4'],
  [['--fault', 'gremlins'], "unknown disk fault 'gremlins': use write-cache,"],
])('%j is refused in one line', (flags, message) => {
  const { status, stdout, stderr } = bgfsck(['explore', ...flags]);
  expect({ status, stdout, lines: stderr.split('\n').length }).toEqual({
    status: 2,
    stdout: '',
    lines: 2,
  });
  expect(stderr).toContain(message);
});
