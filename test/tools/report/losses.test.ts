/** What the page says that a crash lost, held against what the next boot shows. */
import { churn, type System, type SystemOptions } from 'bgfsck';
import { VolumeReader } from '../../../ufs/reader';
import { record, unpack } from '../../support/recording';

const ROOT = '/dev/ada0p2';

function lossesOf(script: string, options: SystemOptions = {}) {
  const { data } = record((system) => system.boot().shell.run(`${script}; crash`), {
    disks: { [ROOT]: 'new:8m:-U' },
    ...options,
  });
  const groups = unpack(data.crashes).at(-1)?.groups ?? [];
  return {
    lines: groups.flatMap(({ kind, listed }) =>
      listed.map(({ path, detail }) => `${kind} ${path} ${detail}`.trim()),
    ),
    story: data.story.findLast(({ kind }) => kind === 'crash'),
  };
}

test('the story names a file that has vanished, and not one that was flushed', () => {
  const { lines, story } = lossesOf('echo one > /kept; fsync /kept; echo two > /gone');
  expect(lines).toEqual(['vanished /gone 4 bytes']);
  expect(story).toMatchObject({
    view: 'losses',
    sentences: expect.arrayContaining(['Lost: /gone.']),
  });
});

test.each([
  ['mkdir -p /d/e; touch /d/e/1 /d/2', ['vanished /d/ with 3 files below it']],
  ['ln /f /g', ['vanished /g a hard link']],
  ['mv /f /g', ['moved /g is still /f']],
  ['rm /f', ['returned /f']],
  ['echo new > /t; mv /t /f', ['outdated /f the new one had 4 bytes']],
  ['echo more >> /f', ['contents /f has 5 bytes, not 10']],
  ['echo TEXT | dd of=/f conv=notrunc', ['contents /f has older data']],
  ['chmod 600 /f; chown 7 /f', ['status /f has mode 644, not 600; owner 0, not 7']],
  ['rm /f; fsync /', ['space /f 1 fragment']],
  ['touch /g; rm /g; mv /f /h; mv /h /f; cat /f', []],
  ['mv /f /g; echo more >> /g; chmod 600 /g; sync', []],
])('after `%s`', (script, lines) =>
  expect(lossesOf(`echo text > /f; sync; ${script}`).lines).toEqual(lines),
);

test('space that was freed in the cache alone keeps the name of its file', () => {
  const work = (system: System) => {
    system.boot().shell.run('echo text > /f; sync');
    system.crashAt('message:ffs.freed', () => system.shell.run('rm /f; sync'));
  };
  const { data, entries } = record(work);
  expect(entries.some(({ type }) => type === 'ffs.freed')).toBe(true);
  expect(unpack(data.crashes)[0].groups).toMatchObject([
    { kind: 'space', listed: [{ path: '/f' }] },
  ]);
});

test('a file from an earlier boot has its name, on the volume where it is mounted', () => {
  const fstab = `${ROOT} / ufs rw 1 1\n/dev/ada1p1 /home ufs rw 2 2`;
  const script = 'mkdir /home/d; echo text > /home/d/f; reboot; rm /home/d/f; fsync /home/d';
  expect(lossesOf(script, { fstab }).lines).toEqual(['space /home/d/f 1 fragment']);
});

test.each(['new:16m:-U', 'new:16m'])(
  'on %s, every name that vanishes in a busy run is accounted for',
  (disk) => {
    const pathsOf = (system: System) =>
      new Set([...new VolumeReader(system.disks[ROOT]).walk()].map(({ path }) => path));
    let before: string[] = [];
    const work = (system: System) => {
      system.boot().run(churn('/w', { operations: 90 }));
      before = (system.fs.readdirSync('/w', { recursive: true }) as string[]).map(
        (path) => `/w/${path}`,
      );
      system.shell.run('touch /w/last; crash');
    };
    const { system, data } = record(work, { disks: { [ROOT]: disk }, syncerDelaySeconds: 1 });
    const after = pathsOf(system);
    const listed = (...kinds: string[]) =>
      (unpack(data.crashes)[0].groups ?? [])
        .filter(({ kind }) => kinds.includes(kind))
        .flatMap((group) => group.listed.map(({ path }) => path.replace(/\/$/, '')));
    const told = listed('vanished', 'moved');
    const missing = [...before, '/w/last'].filter((path) => !after.has(path));
    expect(missing.length > 0).toBe(disk.endsWith('-U'));
    expect(
      missing.filter(
        (path) => !told.some((other) => path === other || path.startsWith(`${other}/`)),
      ),
    ).toEqual([]);
    expect(listed('vanished').filter((path) => after.has(path))).toEqual([]);
  },
);
