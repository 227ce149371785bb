import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Operator } from '../operator';
import { withTree } from './deep-tree';

describe.each([
  ['ordinary names', 'a-directory-with-a-fairly-long-name-of-the-usual-kind', 25],
  ['the longest names', 'n'.repeat(255), 9],
  ['names of three bytes a letter', '木'.repeat(85), 5],
])('in a tree of %s whose paths are too long for the kernel', (_, name, depth) => {
  test('find, ls and du reach the bottom', () => {
    const { operator, bottom } = withTree(name, depth);
    expect(operator.error(`cat ${bottom}/leaf`)).toContain('File name too long');
    expect(operator.lines('find /deep -name leaf -print -exec cat {} +')).toEqual([
      `${bottom}/leaf`,
      'text',
    ]);
    expect(operator.lines('ls -lR /deep').at(-1)).toMatch(/ way -> leaf$/);
    expect(operator.lines('du /deep')[0]).toBe(`1\t${bottom}`);
  });

  test('chmod, chown and chflags change the bottom', () => {
    const { operator } = withTree(name, depth);
    operator.out('chmod -R 700 /deep; chown -R 7:8 /deep; chflags -R nodump /deep');
    const changed = '-perm 700 -user 7 -group 8 -flags nodump';
    expect(operator.lines(`find /deep -type f ${changed}`)).toHaveLength(2);
  });

  test('cp and mv copy all of it, and rm and find remove all of it', () => {
    const { operator } = withTree(name, depth);
    const before = operator.describe('/deep');
    operator.out('cp -a /deep /copy; mv /copy /usr/moved');
    expect(operator.describe('/usr/moved')).toBe(before);
    operator.out('rm -rf /deep; find /usr/moved -delete');
    expect(operator.lines('ls / /usr')).toEqual(['/:', 'usr', '', '/usr:']);
    operator.expectSound();
  });
});

// Other hosts have the same limit as the machine.
(process.platform === 'linux' ? test : test.skip)('import and export copy such a tree', () => {
  const folder = mkdtempSync(join(tmpdir(), 'bgfsck-deep-'));
  try {
    const below = Array<string>(8).fill('n'.repeat(200));
    mkdirSync(join(folder, 'in', ...below), { recursive: true });
    writeFileSync(join(folder, 'in', ...below, 'leaf'), 'text');
    new Operator().out(`import ${folder}/in /tree; export /tree ${folder}/out`);
    expect(readFileSync(join(folder, 'out', ...below, 'leaf'), 'utf8')).toBe('text');
  } finally {
    rmSync(folder, { recursive: true });
  }
});

test('after a reboot, the shell does not take a higher directory for one too deep to name', () => {
  const name = 'n'.repeat(255);
  const { operator } = withTree(name, 5);
  const { out, error } = operator.run(`cd /deep; ${`cd ${name}; `.repeat(5)} reboot; pwd`);
  expect(error).toContain('no path leads back; the working directory is now /');
  expect(out).toMatch(/^\/$/m);
});
