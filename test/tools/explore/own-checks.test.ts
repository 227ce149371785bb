/** Save routines with known faults: each must be caught and explained, and pass once it is mended. */
import { explore, type ExploreOptions, type FileSystem, InputError, type System } from 'bgfsck';
import { readFileSync } from 'node:fs';

const disks = { '/dev/ada0p2': 'new:2m:-U -b 4096 -f 512' };

function read(fs: FileSystem, path: string) {
  return fs.existsSync(path) ? fs.readFileSync(path, 'latin1') : undefined;
}

function fsync(fs: FileSystem, path: string) {
  const fd = fs.openSync(path, 'r');
  fs.fsyncSync(fd);
  fs.closeSync(fd);
}

const overwrite = (fs: FileSystem, path: string, text: string) =>
  fs.writeFileSync(path, text, { flag: 'r+' });

interface Routine {
  model?: 'posix';
  files: Record<string, string>;
  /** It calls `mend` where the fsync of `unsaved` belongs. */
  work(fs: FileSystem, mend: () => void, system: System): void;
  holds(fs: FileSystem, isDone: boolean): boolean;
  unsaved: string[];
}

function optionsOf(routine: Routine, isMended: boolean): ExploreOptions {
  const { model, files, work, holds, unsaved } = routine;
  return {
    disks,
    model,
    setup: ({ fs }) => Object.entries(files).forEach((file) => fs.writeFileSync(...file)),
    workload(system, mark) {
      const { fs } = system;
      work(fs, () => isMended && unsaved.forEach((path) => fsync(fs, path)), system);
      mark('done');
    },
    checks: { own: ({ fs, marks }) => holds(fs, marks.includes('done')) },
  };
}

const replacing = (after: (fs: FileSystem, system: System) => void): Routine => ({
  files: { '/settings': 'before' },
  work(fs, mend, system) {
    fs.writeFileSync('/draft', 'after'); // the draft
    mend();
    fs.renameSync('/draft', '/settings'); // the rename
    after(fs, system);
  },
  holds: (fs) => /^(before|after)$/.test(read(fs, '/settings') ?? ''),
  unsaved: ['/draft'],
});

const journalling = (...names: string[]): Routine => ({
  files: Object.fromEntries(names.map((name) => [name, 'A'])),
  work(fs, mend) {
    overwrite(fs, '/journal', 'B');
    mend();
    overwrite(fs, '/table', 'B');
  },
  holds: (fs) => read(fs, '/table') === 'A' || read(fs, '/journal') === 'B',
  unsaved: ['/journal'],
});

const ROUTINES: Record<string, Routine> = {
  'a rename before the data, with a long pause after it': replacing((_, system) =>
    system.advance(100),
  ),
  'a rename before the data, with the fsync too late': replacing((fs) => fsync(fs, '/settings')),
  'a table ahead of its journal, which was made first': journalling('/journal', '/table'),
  'a table ahead of its journal, which was made last': journalling('/table', '/journal'),
  'a lock that outlives the save, though it was removed before any write': {
    files: { '/table': 'A' },
    work(fs, mend) {
      fs.writeFileSync('/lock', '');
      fs.unlinkSync('/lock');
      mend();
      overwrite(fs, '/table', 'B');
    },
    holds: (fs) => read(fs, '/table') === 'A' || !fs.existsSync('/lock'),
    unsaved: ['/'],
  },
  "a removal that another file's fsync need not carry": {
    files: { '/stale': 'x' },
    work(fs, mend) {
      const fd = fs.openSync('/fresh', 'w');
      fs.unlinkSync('/stale');
      fs.fsyncSync(fd);
      mend();
    },
    holds: (fs, isDone) => !isDone || !fs.existsSync('/stale'),
    unsaved: ['/'],
  },
  'posix: a new name that only its file was fsynced for': {
    model: 'posix',
    files: {},
    work(fs, mend) {
      fs.writeFileSync('/receipt', 'paid', { flush: true });
      mend();
    },
    holds: (fs, isDone) => !isDone || read(fs, '/receipt') === 'paid',
    unsaved: ['/'],
  },
  'posix: two names of one directory out of order': {
    model: 'posix',
    files: {},
    work(fs, mend) {
      fs.mkdirSync('/part');
      mend();
      fs.symlinkSync('part', '/latest');
    },
    holds: (fs) => !fs.readdirSync('/').includes('latest') || fs.existsSync('/latest'),
    unsaved: ['/'],
  },
  'posix: a size ahead of its data': {
    model: 'posix',
    files: { '/log': 'one;' },
    work(fs, mend) {
      fs.appendFileSync('/log', 'two;');
      mend();
    },
    holds: (fs, isDone) => !isDone || !read(fs, '/log')?.includes('\0'),
    unsaved: ['/log'],
  },
};

test.each(Object.entries(ROUTINES))(
  '%s is caught, and the fsync named mends it',
  async (_, routine) => {
    const { violations } = await explore(optionsOf(routine, false));
    expect(violations).toMatchObject([{ kind: 'own', causes: [{ fsync: routine.unsaved }] }]);
    expect(await explore(optionsOf(routine, true))).toMatchObject({
      exhaustive: true,
      violations: [],
    });
  },
);

test('what only posix allows passes under ffs, with a note that names posix', async () => {
  const routine = { ...ROUTINES['posix: a size ahead of its data'], model: undefined };
  expect(await explore(optionsOf(routine, false))).toMatchObject({
    violations: [],
    notes: [expect.stringContaining("model: 'posix'")],
  });
});

function lineOf(comment: string): string {
  const lines = readFileSync(__filename, 'utf8').split('\n');
  return `own-checks.test.ts:${lines.findIndex((line) => line.endsWith(`// ${comment}`)) + 1}`;
}

describe.each(['ffs', 'posix'] as const)('under %s', (model) => {
  const faulty = {
    ...optionsOf(
      replacing(() => {}),
      false,
    ),
    model,
  };

  test('a violation names the calls and their lines, and can be replayed', async () => {
    const [violation] = (await explore(faulty)).violations;
    const [draft, rename] = ['the draft', 'the rename'].map(
      (it) => `test/tools/explore/${lineOf(it)}`,
    );
    expect(violation.explanation).toEqual([
      `Reached the disk: rename('/draft', '/settings') at ${rename}.`,
      `Did not reach the disk: writeFile('/draft') at ${draft}.`,
      `To mend it, fsync /draft before rename('/draft', '/settings') at ${rename}.`,
      `To replay it, add the option { state: ${violation.state} }.`,
    ]);
    expect(await explore({ ...faulty, state: violation.state })).toMatchObject({
      states: 1,
      violations: [{ kind: 'own', explanation: violation.explanation }],
    });
  });

  test('states are grouped by cause, and a loop is one cause', async () => {
    const { violations } = await explore({
      disks,
      model,
      setup: ({ fs }) => ['/a', '/b'].forEach((path) => fs.writeFileSync(path, 'whole')),
      workload({ fs }) {
        for (let round = 0; round < 2; round++) {
          fs.writeFileSync('/next', 'whole');
          fs.renameSync('/next', '/a');
          fsync(fs, '/a');
          fsync(fs, '/');
        }
        fs.writeFileSync('/b', 'whole', { flush: true });
      },
      checks: { whole: ({ fs }) => read(fs, '/a') === 'whole' && read(fs, '/b') === 'whole' },
    });
    const [{ causes = [], count }] = violations;
    expect(causes).toMatchObject([
      { fsync: ['/next'], reached: [{ call: "rename('/next', '/a')" }] },
      { fsync: [], reached: [{ call: "writeFile('/b')" }] },
    ]);
    expect(causes[1].explanation.at(-1)).toMatch(/^No fsync mends it/);
    expect(causes[0].count + causes[1].count).toBe(count);
  });

  test('the workload runs once, and a check once for each tree and list of marks', async () => {
    const seen: string[] = [];
    const workload = jest.fn(faulty.workload as () => void);
    const list = ({ fs, marks }: { fs: FileSystem; marks: readonly string[] }) =>
      void seen.push(JSON.stringify([marks, read(fs, '/draft'), read(fs, '/settings')]));
    const { states } = await explore({ ...faulty, workload, checks: { list } });
    expect(workload).toHaveBeenCalledTimes(1);
    expect(seen).toEqual([...new Set(seen)]);
    expect(seen.length).toBeGreaterThan(Math.min(states, 6));
  });

  test('a sample says so, and still finds the one save in eight that lacks its fsync', async () => {
    const { exhaustive, notes, violations } = await explore({
      ...faulty,
      breadth: 10,
      workload({ fs }) {
        for (let round = 0; round < 8; round++) {
          fs.writeFileSync(`/other${round}`, 'x'.repeat(1500));
          fs.writeFileSync('/draft', 'after', { flush: round !== 5 });
          fs.renameSync('/draft', '/settings');
        }
      },
    });
    expect({ exhaustive, notes }).toEqual({
      exhaustive: false,
      notes: [expect.stringContaining('this is a sample')],
    });
    expect(violations).toMatchObject([{ causes: [{ fsync: ['/draft'] }] }]);
  });
});

test('posix builds links, modes, attributes and moved directories as they were', async () => {
  const seen = new Set<string>();
  await explore({
    disks,
    model: 'posix',
    setup: 'mkdir /d; echo text > /d/f; setextattr user k v /d/f; ln -s f /d/s',
    workload: 'mv /d /e; ln /e/f /g; chmod 600 /g',
    checks: {
      list({ fs, system }) {
        const paths = ['/d/s', '/e/s', '/g'].filter((path) => read(fs, path) === 'text\n');
        const files = new Set(paths.map((path) => fs.statSync(path).ino));
        const value = system.run((sys) => sys.extattrGet({ path: paths[0], space: 1, name: 'k' }));
        const mode = (fs.statSync(paths[0]).mode & 0o777).toString(8);
        seen.add(`${paths.join()} ${files.size} ${mode} ${Buffer.from(value)}`);
      },
    },
  });
  const names = ['/d/s', '/d/s,/e/s', '/e/s'].flatMap((paths) => [paths, `${paths},/g`]);
  expect(seen).toEqual(new Set(names.flatMap((it) => [`${it} 1 644 v`, `${it} 1 600 v`])));
});

test('a workload that changes nothing gets a note, which says how node:fs is reached', async () => {
  const { notes } = await explore({ disks, workload: ({ fs }) => fs.readdirSync('/') });
  expect(notes).toEqual([expect.stringMatching(/changed no file.*bgfsck\/register/)]);
});

test('a call that comes after the workload has ended is an error, even if it is swallowed', async () => {
  const workload = ({ fs }: System) =>
    fs.writeFile('/first', 'x', () => fs.promises.writeFile('/late', 'x').catch(() => {}));
  const result = explore({ disks, workload });
  await expect(result).rejects.toThrow(/writeFile '\/late'.* after the workload had ended/);
  await expect(result).rejects.toBeInstanceOf(InputError);
});
