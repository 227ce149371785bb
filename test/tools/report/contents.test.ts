/** What goes into a run's page, held against the disks and the trace. */
import { checkImage, churn, type System } from 'bgfsck';
import { LAYERS, type VolumeData } from '../../../tools/report/data';
import { record, unpack } from '../../support/recording';

const ROOT = '/dev/ada0p2';

function totalsAt(volume: VolumeData, seq = Infinity): Record<string, number> {
  const changes = unpack(volume.changes);
  const totals = { used: 0, snapshot: 0, dirty: 0, lost: 0 };
  for (let at = 0; changes[at] <= seq; at += 3)
    totals[LAYERS[changes[at + 1] % LAYERS.length]] += changes[at + 2];
  return totals;
}

const fragmentsIn = (runs: readonly { fragments: number }[]) =>
  runs.reduce((sum, { fragments }) => sum + fragments, 0);

function crashAndRecover(system: System): void {
  system.boot().shell.run('mksnap_ffs /.snap/kept');
  system.crashAt('write:60', () => system.run(churn('/w', { operations: 2000 })));
  system.boot().run(churn('/x', { operations: 40 }));
  system.waitForChecks();
  system.shell.run('rm /.snap/kept; sync; sync');
}

describe.each(['new:16m:-U', 'new:16m:-O 1 -b 8192 -f 1024', 'new:4g:-U'])(
  'the map of %s',
  (disk) => {
    const { system, entries, data } = record(crashAndRecover, { disks: { [ROOT]: disk } });
    const [volume] = data.volumes;
    const cut = entries.find(({ event }) => event.state === 'cut')?.event.seq ?? 0;

    test('trades what was dirty for what fsck will reclaim, when the power fails', () => {
      const finished = entries.findLast(({ type }) => type === 'fsck_ffs.finished');
      expect(totalsAt(volume, cut - 1).dirty).toBeGreaterThan(0);
      expect(totalsAt(volume, cut - 1).snapshot).toBeGreaterThan(0);
      expect(totalsAt(volume, cut)).toMatchObject({ dirty: 0, lost: finished?.event.fragments });
    });

    test('follows the messages to what the disk holds in the end', () => {
      const { freeFragments, lostFragments } = checkImage(system.disks[ROOT]);
      const used = volume.sizeFragments - freeFragments;
      expect(totalsAt(volume)).toEqual({
        used,
        dirty: 0,
        snapshot: 0,
        lost: fragmentsIn(lostFragments),
      });
    });
  },
);

test('a device that is given a new volume gets a new map', () => {
  const fstab = `${ROOT} / ufs rw 1 1\n/dev/ada1p1 /b ufs rw 2 2`;
  const script = 'umount /b; newfs -b 8192 -f 1024 /dev/ada1p1; mount /b';
  const { volumes } = record((system) => system.boot().shell.run(script), { fstab }).data;
  expect(volumes.map(({ mountPoint, fragmentBytes }) => `${mountPoint} ${fragmentBytes}`)).toEqual([
    '/ 4096',
    '/b 4096',
    '/b 1024',
  ]);
});

test('the story tells of each death, and of what the supervisor did', () => {
  const { story, moves } = record((system) => {
    system.killAt('disk-driver:ada0', 'message:disk.write:4');
    system.killAt('fsck-ffs', 'message:fsck_ffs.pass:2');
    system.boot().shell.run('mkdir /a; sync; kill ffs; boot; waitfsck');
  }).data;
  const told = story.map(({ title, sentences }) => `${title}: ${sentences.join(' ')}`).join('\n');
  expect(told).toMatch(/disk-driver:ada0 dies: It is restarted after 50.0 ms.*\n/);
  expect(told).toMatch(/ffs dies: It held changes.*\nThe kernel panics: /);
  expect(told).toMatch(/fsck -B checks \/: It is killed.*\n[^]*fsck-ffs dies: Its descriptors/);
  const checks = moves.filter(({ machine }) => machine === 'volume-check');
  expect(checks.map(({ state = '-' }) => state).join(' ')).toBe(
    'unchecked probing confirming clean - unchecked probing deferred reprobing background interrupted',
  );
});

test('the story has each boot, crash, suspension and check, and says what was cut short', () => {
  const { story } = record((system) => {
    system.boot().crashAt('write:60', () => system.run(churn('/w', { operations: 2000 })));
    system.boot().crashAt('message:fsck_ffs.pass:2', () => system.waitForChecks());
    system.boot().waitForChecks();
    system.halt();
  }).data;
  expect(story.map(({ kind }) => kind).join(' ')).toBe(
    'boot rollback crash boot check suspension crash boot check suspension reclaimed halt',
  );
  expect(story[3].sentences[1]).toBe('Checking / is left until later.');
  expect(story[4].sentences).toEqual(['It is cut short.']);
  expect(story[6].sentences[1]).toContain(/[\d,]+ fragments/.exec(story[10].sentences[0])?.[0]);
});

test('the story says when a crash does worse than lose space', () => {
  const { story } = record(
    (system) => system.boot().shell.run('echo text > /f; sleep 29.5; crash'),
    { brokenRules: ['inode-before-name'] },
  ).data;
  expect(story.at(-1)?.sentences.at(-1)).toMatch(/^Worse than lost space: \d+ faults? on \/\.$/);
});

test('a long run keeps the messages around its story, counts the rest, and still maps truly', () => {
  const work = (system: System) => {
    system.boot().run(churn('/w', { operations: 120 }));
    system.crash();
    system.boot().run(churn('/x', { operations: 120 }));
  };
  const [whole, { data, entries }] = [record(work).data, record(work, { maxEvents: 5000 })];
  const [kept, counted] = [data.pages, data.gaps].map((parts) =>
    parts.reduce((sum, { count }) => sum + count, 0),
  );
  expect(kept).toBeLessThanOrEqual(5000);
  expect(kept + counted).toBe(entries.length);
  expect(data.story).toEqual(whole.story);
  const crash = data.story.find(({ kind }) => kind === 'crash')?.seq ?? 0;
  expect(
    data.gaps.filter(({ firstSeq, lastSeq }) => firstSeq < crash + 200 && lastSeq > crash - 200),
  ).toEqual([]);
  for (const { lastSeq } of data.gaps) {
    expect(totalsAt(data.volumes[0], lastSeq + 1)).toEqual(totalsAt(whole.volumes[0], lastSeq + 1));
  }
  expect(unpack(data.updates).length).toBeLessThan(unpack(whole.updates).length);
});

test('a flood on the console keeps its beginning and its end', () => {
  const { data } = record((system) => {
    for (let line = 1; line <= 12_000; line++) system.print(`line ${line}`);
    system.print('x'.repeat(5000));
  });
  const lines = unpack(data.console).map(({ text }) => text);
  expect([lines[0], lines[2500], lines.at(-3), lines.at(-1)]).toEqual([
    'line 1',
    '7,002 lines left out',
    'line 12000',
    '905 bytes more',
  ]);
});
