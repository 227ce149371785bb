import { type CheckedState, explore, type ExploreOptions, InputError, makeImage } from 'bgfsck';
import { parseScript } from '../../../actors/userland/shell';
import { scriptText } from '../../../tools/explore/replay';
import { SuiteWorkloads } from '../../../tools/explore/suites';
import { Examiner } from '../../../tools/explore/task';
import { findSuperblock } from '../../../ufs/probe';
import { encodeSuperblock } from '../../../ufs/superblock';

const disks = { '/dev/ada0p2': 'new:4m:-U -b 8192 -f 1024' };
const SCRIPT = 'mkdir /a /b; echo text > /a/f; fsync /a/f; mv /a /b/a; rm /b/a/f';

async function statesOf(options: ExploreOptions): Promise<CheckedState[]> {
  const states: CheckedState[] = [];
  await explore({ disks, breadth: 4, ...options, onState: (state) => states.push(state) });
  return states;
}

test('under soft updates a crash loses only resources, or leaves a directory half moved', async () => {
  const states = await statesOf({ workload: SCRIPT });
  expect(new Set(states.map(({ verdict }) => verdict))).toEqual(
    new Set(['clean', 'lost', 'rename']),
  );
  expect(states.map(({ number }) => number)).toEqual(states.map((_, at) => at + 1));
  expect(states.some(({ lostFragments }) => lostFragments > 0)).toBe(true);
});

test('random workloads pass, and recover', async () => {
  const expected = { exhaustive: false, violations: [] };
  expect(await explore({ suite: 'random', limit: 60, breadth: 2 })).toMatchObject({
    ...expected,
    states: 60,
  });
  expect(
    await explore({ disks, workload: SCRIPT, recover: true, limit: 12, breadth: 4 }),
  ).toMatchObject(expected);
});

test('a directory that was moving over an empty one recovers under one of its names', async () => {
  const options = {
    disks,
    setup: 'mkdir -p /a/d /b/d; touch /a/d/f',
    workload: 'syscall rename /a/d /b/d',
  };
  const halfMoved = (await statesOf(options)).filter(({ verdict }) => verdict === 'rename');
  expect(halfMoved).not.toEqual([]);
  for (const { state } of halfMoved) {
    expect((await explore({ ...options, breadth: 4, state, recover: true })).violations).toEqual(
      [],
    );
  }
});

test('a script may crash and boot the machine itself', async () => {
  const workload = 'mkdir -p /a/b; fsync /a/b; rm -r /a; sleep 29; crash; boot; touch /n; sync';
  expect(await explore({ disks, workload })).toMatchObject({ violations: [], notes: [] });
});

test('a recovery that cannot finish, for want of room for its snapshot, is a violation', async () => {
  const setup = 'dd if=/dev/zero of=/full bs=1m';
  const { violations } = await explore({ disks, setup, workload: '', recover: true, state: 2 });
  expect(violations).toMatchObject([
    { kind: 'recovery:still-unclean', detail: expect.stringContaining('CANNOT CREATE SNAPSHOT') },
  ]);
});

test('shards share out the states, with none twice', async () => {
  for (const options of [{ workload: SCRIPT }, { suite: 'rules', breadth: 1 }] as const) {
    const whole = await statesOf(options);
    const parts = await Promise.all(
      [1, 2, 3].map((index) => statesOf({ ...options, shard: { index, count: 3 } })),
    );
    const labels = (states: CheckedState[]) => states.map(({ label }) => label).sort();
    expect(labels(parts.flat())).toEqual(labels(whole));
  }
});

test('a limit is met exactly, by a sample that the seed decides', async () => {
  const sample = async (seed: number) =>
    (await statesOf({ workload: SCRIPT, limit: 7, seed })).map(({ state }) => state);
  expect(await sample(1)).toHaveLength(7);
  expect(await sample(1)).toEqual(await sample(1));
  expect(await sample(2)).not.toEqual(await sample(1));
  const options = { suite: 'rules', breadth: 1 } as const;
  const { states } = await explore(options);
  expect(await explore({ ...options, limit: states - 1 })).toMatchObject({ states: states - 1 });
});

test('a violation is shrunk, and explained by the writes that had and had not landed', async () => {
  const workload = 'mkdir /d; echo a > /d/x; sync; touch /f; chmod 600 /f; fsync /; ln /f /g';
  const { violations } = await explore({
    disks,
    workload,
    breadth: 8,
    brokenRules: ['inode-before-name'],
  });
  const violation = violations.find(({ kind }) => kind === 'name-of-free-inode');
  expect(violation?.commands?.split(';').length).toBeLessThanOrEqual(2);
  expect(violation?.explanation).toEqual([
    expect.stringMatching(/^The power went after write \d+/),
    expect.stringMatching(
      /^Write \d+ had reached the disk: a block of directory .* the new name "\w"/,
    ),
    expect.stringMatching(/^Write \d+ had not: a block of inodes, with .*the new inode/),
  ]);
});

test('a suite works on each volume that is mounted for writing', async () => {
  const fstab = '/dev/ada0p2 / ufs rw 1 1\n/dev/ada1p1 /scratch ufs rw,async 2 2';
  const { violations } = await explore({ fstab, suite: 'rules', shard: { index: 2, count: 99 } });
  expect(violations[0].detail).toMatch(/^\/dev\/ada1p1: /);
  expect(violations[0].replay).toMatch(/^printf %s '.*' \| bgfsck explore \/dev\/stdin /s);
});

test('without soft updates, what a preen mends is allowed', async () => {
  const options = {
    disks: { '/dev/ada0p2': makeImage('4m', '') },
    recover: true,
    limit: 12,
    breadth: 4,
  };
  expect((await explore({ ...options, workload: SCRIPT })).violations).toEqual([]);
});

test('a crash in a preen never leaves a volume marked clean with the wrong totals', async () => {
  const disk = makeImage('4m', '');
  const fs = findSuperblock(disk);
  const totals = { ...fs.totals, freeInodes: 1 };
  disk.write(fs.offset, encodeSuperblock({ ...fs, clean: false, totals }));
  const { violations } = await explore({ disks: { '/dev/ada0p2': disk }, workload: '' });
  expect(violations).toEqual([]);
});

test('a snapshot claims a block that has just grown only once the bitmap has it', async () => {
  const setup =
    'dd if=/dev/random bs=8192 count=1 > /f; truncate -s 183 /f; sync; mksnap_ffs /snap';
  const workload = 'dd if=/dev/random bs=15000 count=1 >> /f; truncate -s 0 /f; fsync /; sync';
  expect((await explore({ disks, setup, workload })).violations).toEqual([]);
});

describe("a check of the caller's own", () => {
  const saving = (flush: boolean): ExploreOptions => ({
    disks,
    async workload({ fs }, mark) {
      await fs.promises.writeFile('/log', 'entry', { flush });
      mark('saved');
    },
    checks: {
      durable({ fs, marks }) {
        if (marks.includes('saved')) expect(fs.readFileSync('/log', 'utf8')).toBe('entry');
      },
    },
  });

  test('knows how far the workload had got', async () => {
    expect((await explore(saving(true))).violations).toEqual([]);
    expect((await explore(saving(false))).violations).toEqual([
      expect.objectContaining({
        kind: 'durable',
        detail: expect.stringContaining('ENOENT'),
        replay: undefined,
      }),
    ]);
  });

  test('is not blamed for an exception of the workload', async () => {
    const workload: ExploreOptions['workload'] = ({ fs }) => fs.readFileSync('/absent');
    await expect(explore({ ...saving(true), workload })).rejects.toMatchObject({ code: 'ENOENT' });
  });
});

test('the random suite gives a block to a second file while a failing disk has the first write', async () => {
  const suite = new SuiteWorkloads('random', {}, 1);
  const flaky = Array.from({ length: 15 }, (_, at) => suite.at(at)).filter(
    ({ machine }) => machine.faults,
  );
  const examiner = new Examiner({ recover: false });
  let races = 0;
  for (const [number, workload] of flaky.entries()) {
    const { recording } = (await examiner.trialOf({ number, workload })).spaces[0].run;
    const data = recording.writes.filter(({ kind }) => kind === 'data');
    const failed = data.filter(({ offset }) =>
      recording.console.includes(`WRITE(offset=${offset},`),
    );
    races += failed.filter((first) =>
      data.some(
        ({ offset, began }) =>
          offset === first.offset && began > first.began && began < first.ended,
      ),
    ).length;
  }
  expect(races).toBeGreaterThan(0);
});

test('a sync mount never shows the last owner of a block', async () => {
  const workload = 'echo text > /f; dd if=/dev/random bs=9000 count=1 >> /f';
  const result = await explore({ disks, fstab: '/dev/ada0p2 / ufs rw,sync 1 1', workload });
  expect(result).toMatchObject({ exhaustive: true, violations: [] });
});

describe('the death of an actor', () => {
  const ONE_ORDER = expect.stringContaining('only the order in which this run wrote');
  const lastWrite = async (options: ExploreOptions) =>
    (await statesOf(options)).at(-1)?.writes ?? 0;

  test.each([
    ['disk-driver:ada0@write:3', SCRIPT],
    ['fsck-ffs@message:snapshot.step', 'mkdir /d; crash; boot; sleep 70; touch /f'],
    ['ffs@write:3', SCRIPT],
  ])('%s breaks no promise, and spares the setup and the recovery', async (kill, workload) => {
    const options = { disks, setup: 'mkdir /s /t; sync', workload, kills: [kill] };
    expect(await explore({ ...options, recover: true, limit: 4 })).toMatchObject({
      exhaustive: false,
      violations: [],
      notes: [ONE_ORDER],
    });
  });

  test('ends the workload if it is a panic, whatever the workload then throws', async () => {
    const workload: ExploreOptions['workload'] = ({ fs }) => {
      try {
        for (let file = 0; file < 5; file++) fs.writeFileSync(`/${file}`, 'x', { flush: true });
      } finally {
        fs.unlinkSync('/0');
      }
    };
    expect(await lastWrite({ workload, kills: ['ffs@write:3'] })).toBeLessThan(8);
    expect(await lastWrite({ workload, kills: ['disk-driver@write:3'] })).toBeGreaterThan(20);
  });

  test('is noted if it never comes, and is kept in a replay', async () => {
    const options = { disks, workload: 'touch /f; fsync /', kills: ['ffs@write:999'] };
    const { notes, violations } = await explore({ ...options, brokenRules: ['inode-before-name'] });
    expect(notes).toEqual([expect.stringMatching(/ffs@write:999 did not happen/), ONE_ORDER]);
    expect(violations[0].replay).toContain('--kill-at ffs@write:999');
  });
});

test('a command that fails is noted, so that a slip does not pass for a clean result', async () => {
  const { notes } = await explore({ disks, workload: 'mv /absent /b' });
  expect(notes).toEqual([expect.stringMatching(/^a command failed: mv: .*No such file/)]);
});

test.each<[ExploreOptions, RegExp]>([
  [{ suite: 'seq9' as 'seq1' }, /unknown suite 'seq9'/],
  [{ workload: 'sync', check: {} } as never, /unknown option 'check': use .* checks, /],
  [{ workload: 'sync', inPlace: true } as never, /unknown option 'inPlace'/],
  [{ suite: 'seq1', workload: 'sync' }, /not both/],
  [{ setup: 'sync' }, /setup needs commands/],
  [{ workload: 'sync', model: 'ext4' as 'ffs' }, /unknown model 'ext4': use ffs, posix/],
  [{ model: 'posix' }, /posix model needs a workload/],
  [{ workload: 'sync', model: 'posix', recover: true }, /recover .* needs the ffs model/],
  [{ disks, workload: 'crash; boot', model: 'posix' }, /boots again/],
  [{ shard: { index: 0, count: 2 } }, /no shard 0\/2/],
  [{ limit: 0.5 }, /limit must be a whole number/],
  [{ workload: '(ls)' }, /subshells/],
  [{ disks, workload: 'sync', state: 99 }, /no state 99/],
  [{ fstab: '/dev/ada0p2 / ufs ro 1 1' }, /no volume for writing/],
  [{ workload: 'echo /dev/da0 /x ufs noauto >> /etc/fstab; reboot' }, /adds \/dev\/da0/],
  [{ disks: { '/dev/ada0p2': 'absent' }, workload: 'sync' }, /single-user/],
])('%j is refused', async (options, message) => {
  await expect(explore(options)).rejects.toThrow(message);
  await expect(explore(options)).rejects.toBeInstanceOf(InputError);
});

test('a quoted word is written out in one pair of quotes, however often', () => {
  const once = scriptText(parseScript(`mkdir "/a b" "/it's"`)) ?? '';
  expect(once).toBe(`mkdir '/a b' '/it'\\''s'`);
  expect(scriptText(parseScript(once))).toBe(once);
});

test('a script that is written out again means the same', () => {
  const text = `echo "it's $?" a\\ b '*' * 2>&1 >> 'x y' && cat < f | wc -l || : 2> e & touch ''; echo 2 > f`;
  const script = parseScript(text);
  const meaning = (jobs: typeof script) =>
    JSON.stringify(jobs, (key, value) =>
      key === 'words' || key === 'path'
        ? [value]
            .flat(key === 'words' ? 1 : 0)
            .map((word) =>
              word.flatMap((piece: 'status' | { text: string; quoted: boolean }) =>
                piece === 'status'
                  ? piece
                  : [...piece.text].map((letter) => [letter, piece.quoted]),
              ),
            )
        : value,
    );
  expect(meaning(parseScript(scriptText(script) ?? ''))).toBe(meaning(script));
});
