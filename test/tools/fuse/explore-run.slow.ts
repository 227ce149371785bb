/** `bgfsck explore --run`, with real programs. */
import * as fs from 'node:fs';
import { join } from 'node:path';
import type { Exploration } from '../../../tools';
import { compiled, PROJECT } from '../../support/cli';
import { describeWith, testWith } from '../../support/outside';
import { type Child, until, Workplace } from './mounted';

const SAVE = ['--prepare', 'echo old > f', '--check', 'cat f; grep -q -e old -e new f'];
const DURABLE = ['--check', '! grep -q saved "$BGFSCK_OUTPUT" || grep -q new f'];

describeWith('fuse', 'explore --run', () => {
  let place: Workplace;
  let temporary: string;
  beforeEach(() => {
    place = new Workplace();
    fs.mkdirSync((temporary = join(place.cwd, 'the temp')));
  });
  afterEach(async () => {
    await place.tidy();
    expect(fs.readdirSync(temporary)).toEqual([]);
  });

  function start(args: readonly string[]): Child {
    const explore = [process.execPath, compiled('tools/cli/main'), 'explore', ...args];
    return place.start('env', [`TMPDIR=${temporary}`, `HOST=${place.cwd}`, ...explore]);
  }

  async function explore(...args: string[]): Promise<{ status: number | null; output: string }> {
    const child = start(args);
    return { status: await child.status, output: child.output };
  }

  const hostFile = (name: string) => fs.readFileSync(join(place.cwd, name), 'utf8');
  /** An orphan that has ended may wait a while for its new parent to collect it. */
  const isRunning = (pid: string) =>
    /^[^Z]/.test(place.sh(`cut -d' ' -f3 /proc/${pid}/stat 2>&- || :`));

  test.each(['ffs', 'posix'])(
    'under %s, a rename without fsync is explained and saved',
    async (model) => {
      const run = ['--run', 'echo new > f.new; mv f.new f', '--model', model];
      const { status, output } = await explore(...SAVE, ...run, '--save', 'states');
      expect(status).toBe(1);
      expect(output).toContain("Did not reach the disk: write('/work/f.new') by sh.");
      expect(output).toContain("fsync /work/f.new before rename('/work/f.new', '/work/f') by mv.");
      const [, folder, state] = /Saved in (states\/(\d+))\n/.exec(output)!;
      expect([hostFile(`${folder}/files/f`), hostFile(`${folder}/check.log`)]).toEqual([
        '',
        'exit status 1\n',
      ]);

      const again = await explore(...SAVE, ...run, '--save', 'states', '--state', state);
      expect(again.output).toMatch(
        new RegExp(`Saved in ${folder}-\\w+\n.*1 state .*1 violation`, 's'),
      );
      const mended = await explore(
        ...SAVE,
        '--run',
        'echo new > f.new; sync f.new; mv f.new f',
        '--model',
        model,
      );
      expect(mended).toEqual({
        status: 0,
        output: expect.stringMatching(/\(exhaustive\): no violation/),
      });
    },
  );

  test.each([
    ['ffs', 'sync f; echo saved', 0],
    ['posix', 'sync f; echo saved', 1],
    ['posix', 'sync f .; echo saved > /dev/stdout', 0],
    ['posix', 'echo saved > /dev/stdout; sync f .', 1],
    ['posix', 'sync; echo saved', 0],
    ['posix', 'echo saved; sync', 1],
    ['ffs', 'sync -f .; seq 50000; echo saved', 0],
    ['ffs', 'seq 50000; echo saved; sync', 1],
  ])(
    'under %s, what is printed has its place among the calls of `%s`',
    async (model, rest, status) => {
      const result = await explore('--model', model, '--run', `echo new > f; ${rest}`, ...DURABLE);
      expect(result.status).toBe(status);
      expect(result.output.includes("before printing 'saved'.")).toBe(status === 1);
    },
  );

  test('the command runs once, and each check has a private copy with links, modes and holes', async () => {
    const prepare =
      'mkdir -m 510 d; echo a > a; ln a d/b; ln -s a s; truncate -s 1G hole; chmod 751 a';
    const check = `set -e; [ ! -e litter ]; touch litter; echo b >> a
      [ "$(cat d/b s | xargs) $(stat -c %a a d | xargs)" = 'a b a b 751 510' ]
      [ $(stat -c %s hole) = 1073741824 ]; [ $(du -k hole | cut -f1) -le 64 ]
      pwd >> "$HOST/places"; ls | xargs >> "$HOST/trees"; sleep 0.1`;
    const run = 'echo once >> "$HOST/runs"; touch x y z';
    const result = await explore(
      '--prepare',
      prepare,
      '--run',
      run,
      '--check',
      check,
      '--jobs',
      '3',
      '--model',
      'posix',
    );
    expect(result).toMatchObject({ status: 0 });
    expect(hostFile('runs')).toBe('once\n');
    expect(place.sh('wc -l < trees; sort -u trees | wc -l; sort -u places | wc -l')).toBe(
      '8\n8\n3\n',
    );
  });

  test('the result is the same for any number of jobs, and shows what the check printed', async () => {
    const check = 'echo "\\033[31mfiles:" $(ls) > /dev/stderr; [ ! -e b ] || [ -s a ]';
    const results: Exploration[] = [];
    for (const jobs of ['1', '4']) {
      const { output } = await explore(
        '--run',
        'echo 1 > a; echo 2 > b',
        '--check',
        check,
        '--jobs',
        jobs,
        '--json',
      );
      results.push(JSON.parse(output));
    }
    expect(results[1]).toEqual(results[0]);
    const [{ detail, explanation, causes }] = results[0].violations;
    expect([detail, explanation.at(-1)]).toEqual(['exit status 1', '| files: a b']);
    expect(causes![0]).toMatchObject({ fsync: ['/work/a'], reached: [{ program: 'sh' }] });
  });

  test('a check that hangs is a violation, ends the search, and leaves no process', async () => {
    const check = 'sleep 100 & echo $! >> "$HOST/pids"; [ ! -e a ] || { echo waiting; wait; }';
    const run = 'sleep 100 & echo $! >> "$HOST/pids"; touch a b c d e';
    const { status, output } = await explore(
      '--run',
      run,
      '--check',
      check,
      '--timeout',
      '0.3',
      '--model',
      'posix',
    );
    expect(status).toBe(1);
    expect(output).toMatch(/search ended.*still running after 0.3 s.*\| waiting.*not exhaustive/s);
    expect(hostFile('pids').trim().split('\n').filter(isRunning)).toEqual([]);
  });

  test.each([
    ['SIGINT', '--run'],
    ['SIGKILL', '--run'],
    ['SIGKILL', '--check'],
  ] as const)('%s during %s leaves no mount, process or file', async (signal, flag) => {
    const waits = 'touch f; echo $$ >> "$HOST/pids"; exec sleep 100';
    const child = start(flag === '--run' ? [flag, waits] : ['--run', 'touch f', flag, waits]);
    await until('the command', () => place.sh('cat pids 2>&- || :').endsWith('\n'));
    await child.stop(signal);
    await until('the janitor', () => fs.readdirSync(temporary).length === 0);
    await until('the kill', () => !hostFile('pids').trim().split('\n').some(isRunning));
    expect(fs.readFileSync('/proc/self/mounts', 'utf8')).not.toContain(place.cwd);
  });

  test.each([
    [
      ['--prepare', 'echo no >&2; exit 3', '--run', 'true'],
      /^no\nbgfsck: --prepare ended with exit status 3\n$/,
    ],
    [['--run', './absent'], /\nbgfsck: --run ended with exit status 127; .*absolute paths\n$/],
    [['--check', 'true'], /^bgfsck: --check needs --run\n$/],
    [['--run', ' '], /^bgfsck: --run is empty/],
    [['--run', 'true', '-c', 'sync'], /^bgfsck: .*cannot be used with/],
    [['--run', 'true', '--check', 'true', '--timeout', '0'], /^bgfsck: --timeout 0: /],
  ])('%j is refused', async (args, message) => {
    expect(await explore(...args)).toEqual({ status: 2, output: expect.stringMatching(message) });
  });

  test('a command may fail if the disk is meant to', async () => {
    const { status, output } = await explore(
      '--run',
      'echo a > f; sync f',
      '--fault',
      'write-errors:1',
      '--check',
      'true',
    );
    expect(status).toBe(0);
    expect(output).toMatch(/Input\/output error.*note: --run ended with exit status 1/s);
  });

  function example(name: string): string[] {
    const bgfsck = `${process.execPath} ${compiled('tools/cli/main')}`;
    return place.sh(`BGFSCK='${bgfsck}' ${PROJECT}/examples/${name}`).split(/^== /m).slice(1);
  }

  testWith(
    'programs',
    'in examples/sqlite.sh OFF corrupts, FULL loses a commit and EXTRA passes',
    () => {
      const [off, full, extra] = example('sqlite.sh');
      expect(off).toMatch('| corrupt: ');
      expect(full).toMatch(
        /remove\('.work.bank.db-journal'\).*fsync the directory .work .*is lost/s,
      );
      expect(full).not.toMatch('corrupt');
      expect(extra).toMatch('(exhaustive): no violation');
    },
  );

  testWith(
    'programs',
    'examples/git.sh finds empty objects, and with fsync only missing ones',
    () => {
      const [plain, synced] = example('git.sh');
      expect(plain).toMatch(/fsync \S+tmp_obj_\w+ before link.*is empty/s);
      expect(synced).toMatch('fsync the directory /work/.git/objects/');
      expect(synced).not.toMatch('is empty');
    },
  );
});
