import { COMMAND_NAMES } from '../../../../actors/userland/commands';
import { Operator, TWO_VOLUMES } from '../operator';

let sh: Operator;
beforeEach(() => (sh = new Operator({ fstab: TWO_VOLUMES })));

test('a failed command prints its error, and the next one runs', () => {
  expect(sh.run('cat /none; nonsense; echo $?')).toEqual({
    out: '127\n',
    error:
      'cat: /none: No such file or directory\nnonsense: not found; `help` lists the commands\n',
    failed: true,
  });
  expect(sh.run('false || true').failed).toBe(false);
});

test('redirections create, truncate, append, read and join', () => {
  sh.out('echo one > /f; echo two > /f; echo three >>/f; > /empty');
  expect(sh.out('cat < /f; cat /empty')).toBe('two\nthree\n');
  expect(sh.error('ls /f /none > /log 2>&1')).toBe('');
  expect(sh.out('cat /log')).toBe('ls: /none: No such file or directory\n/f\n');
  expect(sh.error('echo a > /none/f')).toBe('sh: cannot create /none/f: No such file or directory');
});

test('patterns expand in order, and stay as they are if quoted or unmatched', () => {
  sh.out('mkdir /d /d/x /d/y; cd /d; touch b.c a.c .hidden.c x/1 y/1 y/2');
  expect(sh.lines(`echo *.c; echo .*.c; echo */1 /d/y/?; echo '*'.c *.o; echo */`)).toEqual([
    'a.c b.c',
    '.hidden.c',
    'x/1 y/1 /d/y/1 /d/y/2',
    '*.c *.o',
    'x/ y/',
  ]);
});

test('jobs run side by side, and wait waits for them all', () => {
  const start = sh.system.micros;
  const script = 'sleep 2 && echo slow & sleep 1 && echo quick & echo first; wait; echo last';
  expect(sh.lines(script)).toEqual(['first', 'quick', 'slow', 'last']);
  expect(Math.floor((sh.system.micros - start) / 1e6)).toBe(2);
  expect(sh.run('cat /none & wait').failed).toBe(true);
});

test('a script goes on across crash and boot, which lose what was not synced', () => {
  sh.out('mkdir /usr/d; cd /usr/d; echo kept > kept; sync; echo lost > lost; crash; boot');
  expect(sh.lines('pwd; ls; cat kept')).toEqual(['/usr/d', 'kept', 'kept']);
  expect(sh.system.checking).toBe(true);
  sh.out('waitfsck');
  expect(sh.system.checking).toBe(false);
  sh.expectSound();
});

test('a working directory that a crash has taken gives way to the root', () => {
  const { out, error } = sh.run('mkdir /usr/new; cd /usr/new; crash; boot; pwd');
  expect(out).toMatch(/\n\/\n$/);
  expect(error).toContain('/usr/new is gone');
});

test('halt ends the jobs and leaves the volumes clean', () => {
  const start = sh.system.micros;
  sh.out('cd /usr; workload churn w --ops 1000000 & sleep 1d & sleep 2; halt');
  expect(sh.system.micros - start).toBeLessThan(10e6);
  expect(sh.out('boot')).not.toMatch(/DEFER/);
  sh.expectSound();
});

test('with the power off, only the console answers', () => {
  expect(sh.out('crash; echo still here')).toBe('still here\n');
  expect(sh.error('ls')).toBe('ls: the power is off; `boot` turns it on');
  expect(sh.error('crash')).toBe('crash: the power is already off');
  expect(sh.error('boot; boot')).toBe('boot: the power is already on');
});

test('a crash point drops the rest of the script', () => {
  const script = 'echo a > /f; sync; echo unreached';
  expect(sh.system.crashAt('write:1', () => sh.run(script))).toBe(true);
  expect(sh.system.console).not.toContain('unreached');
  sh.system.boot();
  expect(sh.out('echo again')).toBe('again\n');
});

test('exit ends the script', () => {
  expect(sh.run('echo a; exit 3; echo b')).toMatchObject({ out: 'a\n', failed: true });
});

test('no command sends a strange name to the console raw', () => {
  const name = 'a\x1b[2J\r\udcff\u202e';
  sh.out(`mkdir /d; cd /d; echo x > '${name}'; ln -s '${name}' link`);
  const { out, error } = sh.run(
    'ls; ls -l; echo *; printf %s *; find .; find . -ls; du -a; stat *; stat -x *; sha256 *; wc *; ' +
      'readlink link; readlink -n link; lsextattr user *; cd a*; rmdir a*; cp -v a* /usr; ' +
      'syscall readlink link; mount a* a*; sleep a*; chmod -v 600 *; rm -v *',
  );
  expect(out).toContain('a\\033[2J\\015\\377\\342\\200\\256');
  expect((out + error).replace(/[\t\n -~]/g, '')).toBe('');
});

test('a file gets the very bytes that echo is given', () => {
  sh.out(`echo -n '\x1b\udcff' > /f; printf '\\0\\377' >> /f`);
  expect([...sh.system.fs.readFileSync('/f')]).toEqual([0x1b, 0xff, 0, 0xff]);
});

test('completion offers commands, workloads and escaped paths', () => {
  sh.out(`mkdir /usr/lib; touch '/usr/long name' '/usr/l\x07'`);
  const { shell } = sh.system;
  expect(shell.complete('sync; mkd')).toEqual([['mkdir '], 'mkd']);
  expect(shell.complete('workload c')).toEqual([['churn '], 'c']);
  expect(shell.complete('ls /usr/l')).toEqual([['/usr/lib/', '/usr/long\\ name '], '/usr/l']);
});

test('help lists every command, and gives the usage of each', () => {
  expect(sh.out('help').split(/\s+/)).toEqual(expect.arrayContaining(COMMAND_NAMES));
  for (const name of COMMAND_NAMES) expect(sh.lines(`help ${name}`)[0]).toContain(`usage: ${name}`);
});

test('every command answers odd arguments with words, and never throws', () => {
  const odd = [
    '',
    `''`,
    '-Z',
    '--',
    '-',
    'constructor',
    '__proto__ x',
    '/ /',
    '1e999 /f',
    '-f',
    '/dev/null /dev/null',
  ];
  // import and export would take these paths for the host's. The others would end the test.
  const leftOut = /^(import|export|crash|halt|boot|reboot|exit|umount)$/;
  for (const name of COMMAND_NAMES.filter((name) => !leftOut.test(name))) {
    for (const args of odd) {
      const { out, error, failed } = sh.run(`${name} ${args}`);
      const said = `${name} ${args}: ${out}${error}`;
      if (failed && name !== 'false' && name !== 'grep') expect(said).toMatch(/\n$/);
      expect(said).not.toMatch(/undefined|NaN|\[object/);
    }
  }
});
