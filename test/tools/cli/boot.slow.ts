import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { boot, checkImage, InputError, makeImage, saveImage, type TraceEvent } from 'bgfsck';
import { main } from '../../../tools/cli/boot';
import { tell, writeError, writeOut } from '../../../tools/cli/output';
import { bgfsck, compiled, type Outcome, PROJECT } from '../../support/cli';
import { scratchDirectory } from '../../support/outside';

jest.mock('../../../tools/cli/output');

const ROOT = '/dev/ada0p2';
const SMALL = ['--disk', `${ROOT}=new:8m:-U`];
const IMAGE = ['--disk', `${ROOT}=disk.img`];

let cwd: string;
const at = (name: string) => join(cwd, name);
const read = (name: string) => fs.readFileSync(at(name));
const execute = (args: string[], input?: Uint8Array) =>
  bgfsck(['boot', 'fstab', ...args], { cwd, input });

/** The command in this process, which is far quicker than the executable. */
async function run(args: string[]): Promise<Outcome> {
  const text = { stdout: '', stderr: '' };
  jest.mocked(writeOut).mockImplementation((data) => void (text.stdout += Buffer.from(data)));
  jest.mocked(writeError).mockImplementation((data) => void (text.stderr += Buffer.from(data)));
  jest.mocked(tell).mockImplementation((line) => writeError(`bgfsck: ${line}\n`));
  process.chdir(cwd);
  try {
    return { status: await main(['fstab', ...args]), ...text };
  } finally {
    process.chdir(PROJECT);
  }
}

beforeEach(() => {
  cwd = scratchDirectory();
  fs.writeFileSync(at('fstab'), `${ROOT} / ufs rw 1 1\n`);
  saveImage(at('disk.img'), makeImage('4m'));
});

describe('commands', () => {
  test('a failed one sets the status, and the next still runs', async () => {
    expect(await run(['-c', 'cat /missing; echo next'])).toEqual({
      status: 1,
      stdout: expect.stringMatching(/\nnext\nThe operating system has halted.\n$/),
      stderr: 'cat: /missing: No such file or directory\n',
    });
  });

  test('come alike from -c, a script saved on Windows, and standard input', async () => {
    const text = "echo 'é\nb' > /f\ncat /f";
    const windows = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
    fs.writeFileSync(at('script'), windows);
    const expected = await run(['-c', text]);
    expect(expected).toMatchObject({ status: 0, stdout: expect.stringContaining('\né\nb\n') });
    expect(await run(['--script', 'script'])).toEqual(expected);
    expect(execute([], windows)).toEqual(expected);
  });

  test('are not run if the boot stops in single-user mode', async () => {
    const { status, stdout } = await run(['--disk', `${ROOT}=absent`, '-c', 'echo RAN']);
    expect(status).toBe(1);
    expect(stdout).toMatch(/Can't open \/dev\/ada0p2.*single-user/s);
    expect(stdout).not.toContain('RAN');
  });

  test('a device may have an equals sign in its name, and so may its image', async () => {
    fs.writeFileSync(at('fstab'), 'LABEL=root / ufs rw 1 1');
    fs.renameSync(at('disk.img'), at('a=b.img'));
    const outcome = await run(['--disk', 'LABEL=root=a=b.img', '--save', 'out', '-c', '']);
    expect(outcome).toMatchObject({ status: 0, stderr: '' });
    expect(read('out/LABEL=root.img')).toHaveLength(4 * 2 ** 20);
  });
});

describe('--crash-at', () => {
  const WORK = [...SMALL, '-c', 'workload churn /w --ops 150; echo FINISHED'];

  test('drops the rest of the commands, boots again, and waits for the check', async () => {
    const { status, stdout } = await run([...WORK, '--crash-at', 'write:30', '--save', 'out']);
    expect(status).toBe(0);
    expect(stdout).toContain('DEFER FOR BACKGROUND CHECKING');
    expect(stdout).not.toContain('FINISHED');
    expect(checkImage(at('out/ada0p2.img'))).toMatchObject({ findings: [], markedClean: true });
  });

  test('a second counts from the next boot, and --no-reboot stops there', async () => {
    const points = ['--crash-at', 'write:30', '--crash-at', 'write:3', '--no-reboot'];
    expect((await run([...WORK, ...points, '--save', 'out', '--trace', 'trace'])).status).toBe(0);
    const boots = read('trace').toString().split('"type":"power","cause":null,"state":"on"');
    const writes = boots.slice(1).map((text) => text.match(/"disk\.written"/g)?.length);
    expect(writes).toEqual([30, 3]);
    expect(checkImage(at('out/ada0p2.img')).markedClean).toBe(false);
  });

  test('a point that is never reached is reported', async () => {
    expect(await run(['-c', '', '--crash-at', 'message:nothing'])).toMatchObject({
      status: 0,
      stderr: 'bgfsck: the crash point message:nothing was never reached\n',
    });
  });

  test.each([
    ['mount-suspend.suspended', ''],
    ['suspend.suspended', '; the machines are boot, volume-check, mount-suspend, supervisor'],
    [
      'mount-suspend.wanting',
      '; the states of mount-suspend are active, wantingToSuspend, suspended',
    ],
  ])('a state that is misspelt gets the right names: %s', async (state, advice) => {
    expect((await run(['-c', '', '--crash-at', `state:${state}`])).stderr).toBe(
      `bgfsck: the crash point state:${state} was never reached${advice}\n`,
    );
  });
});

describe('--kill-at', () => {
  const WORK = [...SMALL, '-c', 'workload churn /w --ops 60; sync; echo FINISHED'];

  test('of the disk driver lets the commands finish', async () => {
    const outcome = await run([...WORK, '--kill-at', 'disk-driver:ada0@write:9', '--trace', 't']);
    expect(outcome).toEqual({ status: 0, stdout: expect.stringContaining('FINISHED'), stderr: '' });
    expect(read('t').toString()).toMatch(/"actor\.died".*"actor\.restarted"/s);
  });

  test('of ffs is a panic, after which the system boots again and can still be crashed', async () => {
    const points = ['--kill-at', 'ffs@write:9', '--crash-at', 'message:snapshot.taken'];
    const { status, stdout, stderr } = await run([...WORK, ...points, '--save', 'out']);
    expect([status, stdout.includes('FINISHED')]).toEqual([0, false]);
    expect(stdout).toMatch(/^panic: ffs died.*DEFER.*DEFER/ms);
    expect(stderr).toMatch(/^bgfsck: the kernel panicked.*\nbgfsck: power cut at message:/);
    expect(checkImage(at('out/ada0p2.img'))).toMatchObject({ findings: [], markedClean: true });
  });

  test('a power cut during the last writes of a panic is a power cut', async () => {
    const points = ['--kill-at', 'ffs@write:9', '--crash-at', 'message:disk.finishAccepted'];
    expect((await run([...WORK, ...points])).stderr).toMatch(/^bgfsck: power cut at [^\n]*\n$/);
  });

  test.each([
    ['ffs@message:rename', 'the kill point message:rename was never reached'],
    ['fsck@state:boot.idle', 'fsck was not running at state:boot.idle'],
    ['ffs@message:power:2', 'ffs was not running at message:power:2'],
  ])('%s, which kills nothing, is reported', async (kill, report) => {
    expect((await run(['-c', '', '--kill-at', kill])).stderr).toBe(`bgfsck: ${report}\n`);
  });
});

describe('--trace', () => {
  test('one seed gives one console, trace and disk, with every actor and the statecharts', async () => {
    const script = 'workload churn /w --ops 60 & workload churn /w --ops 60; crash; boot';
    const runWith = async (seed: string) => {
      const { stdout } = await run([
        ...SMALL,
        '-c',
        script,
        '--seed',
        seed,
        '--save=.',
        '--trace=t',
      ]);
      return { stdout, trace: read('t').toString(), disk: read('ada0p2.img').toString('base64') };
    };
    const [first, second, other] = [await runWith('7'), await runWith('7'), await runWith('8')];
    expect(JSON.stringify(first) === JSON.stringify(second)).toBe(true);
    expect(first.trace === other.trace).toBe(false);

    const lines = first.trace.trimEnd().split('\n');
    const events = lines.map((line) => JSON.parse(line) as TraceEvent);
    const actors = new Set(events.map(({ to }) => to.split(':')[0]));
    expect([...actors].sort().join(' ')).toBe(
      'buffer-cache disk-driver ffs fsck fsck-ffs process snapshot-manager soft-updates vfs-gate',
    );
    const moves = events.filter(({ type }) => type === 'transition');
    expect([...new Set(moves.map(({ machine }) => machine))]).toEqual([
      'boot',
      'volume-check',
      'mount-suspend',
    ]);
    expect(events.every(({ seq, cause }, index) => seq === index + 1 && (cause ?? 0) < seq)).toBe(
      true,
    );
  });

  test('/dev/stdout adds to the file that standard output goes to', () => {
    fs.writeFileSync(at('log'), 'earlier\n');
    const log = fs.openSync(at('log'), 'a');
    const args = [compiled('tools/cli/main'), 'boot', 'fstab', '--trace', '/dev/stdout'];
    spawnSync(process.execPath, args, { cwd, stdio: ['ignore', log, 'ignore'] });
    fs.closeSync(log);
    expect(read('log').toString()).toMatch(/^earlier\n.*Mounting local.*\n\{"seq":1,/s);
  });

  test('- puts readable lines among those of the console', async () => {
    expect((await run(['-c', 'mkdir /d', '--trace', '-'])).stdout).toMatch(
      /Mounting local filesystems.* -> vfs-gate mkdir .*\/d/s,
    );
  });
});

describe('an unusable input gets one line and status 2, and no file changes', () => {
  test.each([
    [['--disk', `${ROOT}=fstab`], 'fstab: not a UFS volume'],
    [['--disk', `${ROOT}=missing.img`], 'missing.img: no such file or directory'],
    [['--disk', `${ROOT}=disk.img@p2`], 'disk.img'],
    [['--disk', 'disk.img'], '--disk disk.img: use DEVICE=SOURCE'],
    [['--disc', 'x'], "unknown option '--disc' (Did you mean --disk?)"],
    [['--seed', 'one'], '--seed one'],
    [['--crash-at', 'soon'], 'bad crash point "soon"'],
    [['--script', '/dev/zero'], '/dev/zero: larger than the limit'],
    [
      [...IMAGE, '--in-place', '-c', 'mkdir /d\n(ls)'],
      '-c: line 2: subshells and functions are not supported',
    ],
    [[...IMAGE, '--trace', './disk.img'], './disk.img: is an input of this run'],
    [['--trace', 'fstab'], 'fstab: is an input of this run'],
    [['--save', 'fstab'], 'fstab: is not a directory'],
    [['--save', '.', '--trace', 'ada0p2.img'], 'is where --save puts /dev/ada0p2'],
  ])('%j', async (args, message) => {
    const before = read('disk.img');
    const error = await run(args).catch((thrown: unknown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect((error as Error).message).toContain(message);
    expect(read('disk.img').equals(before)).toBe(true);
    expect(fs.readdirSync(cwd)).toEqual(['disk.img', 'fstab']);
  });

  test('a missing fstab, and a bad line', () => {
    fs.rmSync(at('fstab'));
    expect(execute([])).toMatchObject({
      status: 2,
      stderr: 'bgfsck: fstab: no such file or directory\n',
    });
    fs.writeFileSync(at('fstab'), `#\n${ROOT} / ufs rw 1 \x1b[2J`);
    expect(execute([]).stderr).toMatch(
      /^bgfsck: fstab: line 2, field 6 \(pass\): "\\033\[2J".*\n$/,
    );
  });

  test('--save over an input image, by another of its names', async () => {
    fs.linkSync(at('disk.img'), at('ada0p2.img'));
    await expect(run([...IMAGE, '--save', '.'])).rejects.toThrow(
      'ada0p2.img: is an input of this run',
    );
  });
});

describe('an image', () => {
  test('is changed only with --in-place, not even by export', async () => {
    const before = read('disk.img');
    expect((await run([...IMAGE, '-c', 'echo text > /f; export /f disk.img'])).status).toBe(1);
    expect(read('disk.img').equals(before)).toBe(true);
    expect((await run([...IMAGE, '-c', 'echo text > /f', '--in-place'])).status).toBe(0);
    expect(boot({ disks: { [ROOT]: read('disk.img') } }).fs.readFileSync('/f', 'utf8')).toBe(
      'text\n',
    );
  });

  test('in place has one run at a time, and Ctrl-C is a power cut from which it recovers', async () => {
    fs.writeFileSync(at('trace'), 'the last run');
    const args = [compiled('tools/cli/main'), 'boot', 'fstab', ...IMAGE, '--in-place'];
    const first = spawn(process.execPath, [...args, '--trace', 'trace'], { cwd });
    try {
      first.stdin.write('echo kept > /f; fsync /f; workload churn /w --ops 50; echo READY\n');
      let output = '';
      while (!output.includes('READY')) output += String(await once(first.stdout, 'data'));
      expect(execute([...IMAGE, '--in-place'])).toMatchObject({
        status: 2,
        stderr: `bgfsck: disk.img: in use: locked by another run (process ${first.pid})\n`,
      });
    } finally {
      first.kill('SIGINT');
    }
    await once(first, 'exit');
    expect(read('trace').toString()).toBe('the last run');
    expect((await run([...IMAGE, '--in-place', '-c', 'cat /f'])).stdout).toMatch(
      /DEFER.*\nkept\n/s,
    );
    expect(checkImage(at('disk.img'))).toMatchObject({ findings: [], markedClean: true });
  });
});
