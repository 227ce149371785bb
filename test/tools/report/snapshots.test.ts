/** The page's snapshots, bands and owners of blocks, held against the disk. */
import { ownersOf } from '../../../tools/report/client/views/owners';
import { SnapshotMap, STATES } from '../../../tools/report/client/views/snapshot-map';
import { TimeScale } from '../../../tools/report/client/time-scale';
import { stateOf } from '../../../messages/pointer-runs';
import { VolumeReader } from '../../../ufs/reader';
import { record, unpack } from '../../support/recording';

const ROOT = '/dev/ada0p2';
const SCRIPT = `mkdir /d; dd if=/dev/zero of=/d/big bs=32k count=30; dd if=/dev/zero of=/log bs=32k count=3; sync
  mksnap_ffs /.snap/s; mv /d /e; rm /e/big; dd if=/dev/zero of=/log bs=32k count=1 conv=notrunc; sync`;

let stored: { states: string[]; log: number };
const { data, entries } = record(
  (system) => {
    system.boot().shell.run(SCRIPT);
    const reader = new VolumeReader(system.disks[ROOT]);
    const [snapshot, log] = ['/.snap/s', '/log'].map((path) => reader.lookup(path)!);
    const states = Array.from({ length: 512 }, (_, block) =>
      stateOf(reader.addressOf(snapshot, block), 8 * block),
    );
    stored = { states, log: log.pointers[0] };
    system.shell.run('crash; boot; waitfsck');
  },
  { disks: { [ROOT]: 'new:16m:-U' } },
);
const seqOf = (type: string) => entries.find((entry) => entry.type === type)?.event.seq ?? 0;
const [taken, remounted, fscks] = unpack(data.snapshots);

test("a snapshot's map is the one on the disk, whether it is followed or read at a mount", () => {
  const statesOf = ({ states }: SnapshotMap) => Array.from(states, (state) => STATES[state]);
  expect(new Set(stored.states).size).toBe(5);
  expect(statesOf(new SnapshotMap(taken, taken.until!))).toEqual(stored.states);
  expect(statesOf(new SnapshotMap(remounted, remounted.since))).toEqual(stored.states);
  expect(statesOf(new SnapshotMap(taken, taken.taken!))).not.toContain('claimed');
  expect([taken.name, remounted.name, fscks.name]).toEqual(['/.snap/s', '/.snap/s', undefined]);
});

test('a block that a snapshot holds has the name of the file that it came from', () => {
  const held = new SnapshotMap(taken, Infinity)
    .runs(0, 512, 99)
    .map(({ state, held }) => `${state} ${held?.what}`);
  expect(held).toEqual(
    expect.arrayContaining(['claimed /e/big', 'copied /log', 'copied the bitmaps of group 0']),
  );
});

test("a block's file follows renames, and the block's passing to a snapshot", () => {
  const owners = unpack(data.volumes[0].owners);
  const address = entries.find(({ type }) => type === 'snapshot.claimed')?.event.address as number;
  const moments = [1, seqOf('snapshot.taken'), seqOf('ffs.remove'), 1e9];
  expect(moments.map((seq) => ownersOf(owners, seq, address, 8).join())).toEqual([
    '',
    '/d/big',
    '/e/big',
    '/.snap/s',
  ]);
  expect(ownersOf(owners, 1e9, stored.log, 1)).toEqual(['/log']);
  expect(ownersOf(owners, 1, 40, 8)).toEqual(['inodes of group 0']);
});

test('the bands have the eight steps with the gate closed from the third to the seventh, and the five passes', () => {
  const bands = unpack(data.bands);
  const of = (wanted: string) => bands.filter(({ kind }) => kind === wanted);
  expect(
    of('step')
      .map(({ number }) => number)
      .join(''),
  ).toBe('1234567812345678');
  expect(
    of('pass')
      .map(({ number }) => number)
      .join(''),
  ).toBe('12345');
  expect(of('gate')[1]).toMatchObject({
    startTime: of('step')[10].startTime,
    endTime: of('step')[14].startTime,
  });
  expect(bands.filter(({ endTime }) => endTime === undefined)).toEqual([]);
});

test('idle time is squeezed, and busy time keeps its length', () => {
  const times = Float64Array.from(entries, ({ event }) => event.time);
  const scale = TimeScale.squeezing(times, []);
  const [{ start, end }] = scale.idle;
  expect(end - start).toBeCloseTo(60e6, -3);
  expect(scale.placeOf(end) - scale.placeOf(start)).toBeLessThan(start / 5);
  expect(scale.placeOf(end + 1000) - scale.placeOf(end)).toBeCloseTo(1000);
  for (const time of [0, start + 5e6, end + 7])
    expect(scale.timeAt(scale.placeOf(time))).toBeCloseTo(time);
  const leftOut = { startTime: start, endTime: end, firstSeq: 0, lastSeq: 0, count: 1 };
  expect(TimeScale.squeezing(times, [leftOut]).idle).toEqual([]);
});

test('each of several idle stretches is squeezed to the same width', () => {
  const times = Float64Array.of(0, 1e5, 9e6, 9.1e6, 70e6, 70.1e6);
  const scale = TimeScale.squeezing(times, []);
  const places = Array.from(times, (time) => Math.round(scale.placeOf(time)));
  expect(places).toEqual([0, 100_000, 118_000, 218_000, 236_000, 336_000]);
});

test('the story says why a volume is checked in the foreground, and that the boot waited for it', () => {
  const { story } = record((system) => system.boot().shell.run('crash; boot'), {
    disks: { [ROOT]: 'new:8m' },
  }).data;
  expect(story.slice(-2).map(({ sentences }) => sentences.join(' '))).toEqual([
    expect.stringContaining('It waited while fsck checked /.'),
    expect.stringContaining('in the foreground, because it does not run with soft updates.'),
  ]);
});
