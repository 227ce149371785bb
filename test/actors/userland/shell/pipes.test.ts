import { parseScript } from '../../../../actors/userland/shell';
import { exportsFiles, type Workload } from '../../../../tools/explore/workload';
import { Operator } from '../operator';

const sh = new Operator();
beforeAll(() => sh.out(`printf 'one\\ntwo words\\nThree\\na+b\\nlast' > /f; echo two > /g`));

describe('a pipe', () => {
  test('carries more than it can hold, byte for byte', () => {
    sh.out('dd if=/dev/random of=/r bs=1k count=300');
    expect(sh.out('cat /r | cat | cat | sha256')).toBe(sh.out('sha256 -q /r'));
  });

  test('serves the commands that read at an offset', () => {
    sh.out('dd if=/dev/random of=/r bs=1k count=130');
    expect(sh.out('cat /r | hexdump | tail -2')).toBe(sh.out('hexdump /r | tail -2'));
    expect(sh.out('cat /r | dd bs=1k skip=70 | sha256')).toBe(
      sh.out('dd if=/r bs=1k skip=70 | sha256'),
    );
  });

  test('has the status of its last command, and a redirection overrides it', () => {
    expect(sh.lines('false | true && echo a; true | false || echo b')).toEqual(['a', 'b']);
    expect(sh.run('ls /none 2>&1 | wc -l; echo x > /h | wc -c')).toMatchObject({
      out: '       1\n       0\n',
      error: '',
    });
  });

  test('ends an endless writer without a word once its reader has gone', () => {
    expect(sh.run('iostat -w 1 | head -2 | wc -l; cat /dev/zero | true')).toEqual({
      out: '       2\n',
      error: '',
      failed: false,
    });
  });

  test("carries fsck's output too", () => {
    expect(sh.out('fsck_ffs -n / | grep -c Phase')).toBe('5\n');
  });

  test('does not keep its reader from being killed', () => {
    sh.out('sleep 1d | cat & sleep 1');
    const pid = /(\d+) .* cat +data in a pipe/.exec(sh.out('ps'))?.[1];
    const before = sh.system.micros;
    sh.run(`kill ${pid}`);
    expect(sh.system.micros - before).toBeLessThan(1e6);
    expect(sh.out('ps')).not.toContain('cat');
    sh.run('kill %1; wait');
  });

  test('in a job ends at a shutdown', () => {
    const own = new Operator();
    own.out('cat /dev/zero | wc & sleep 0.01; halt');
    expect(own.system.state).toBe('off');
  });

  test("is refused around the shell's own commands", () => {
    expect(sh.error('ls | crash')).toBe('crash: cannot be in a pipeline');
    expect(sh.system.state).toBe('multiuser');
  });

  test('does not hide an export from the explorer', () => {
    const workload = { setup: [], steps: parseScript('true | export /f f') };
    expect(exportsFiles(workload as unknown as Workload)).toBe(true);
  });
});

test.each([
  ['grep t /f', 'two words|last'],
  ['grep -in "^t" /f', '2:two words|3:Three'],
  ['grep -vc o /f', '3'],
  ['grep a+b /f', 'a+b'],
  ['grep -E "re+|^one" /f', 'one|Three'],
  ["grep 'one\\|^a' /f", 'one|a+b'],
  ['grep -F . /f || echo $?', '1'],
  ["grep '[[:upper:]]' /f", 'Three'],
  ['grep -w -e word -e two /f /g', '/f:two words|/g:two'],
  ['grep -lx two /f /g', '/g'],
  ['grep x /none || echo $?', '2'],
  ['head -2 /f', 'one|two words'],
  ['tail -n 2 /f | grep .', 'a+b|last'],
  ['tail -n 0 /f; head -n 0 /f; echo end', 'end'],
])('%s', (script, lines) => expect(sh.lines(script).join('|')).toBe(lines));

test('grep names a bad pattern, and sends no control character to the console', () => {
  expect(sh.error('grep -E "(" /f')).toBe('grep: (: not a regular expression');
  expect(sh.out("printf 'a\\033b\\n' | grep a")).toBe('a\\033b\n');
});
