import { DiskStore } from '../../../actors/disk-driver/store';
import { Random } from '../../../messages/bus/random';
import { CrashStates } from '../../../tools/explore/crash-states';
import type { RecordedWrite } from '../../../tools/explore/recording';
import { readBytes } from '../../../ufs/medium';

const SECTORS = 12;

/** It fills its sectors with `value`. */
function write(
  value: number,
  sector: number,
  count: number,
  began: number,
  ended: number,
): RecordedWrite {
  const data = new Uint8Array(512 * count).fill(value);
  return {
    device: 'd',
    offset: 512 * sector,
    data,
    began,
    ended,
    number: value,
    hasCompleted: true,
  };
}

function statesOf(writes: RecordedWrite[], breadth = 256) {
  const states = new CrashStates({ d: new DiskStore(512 * SECTORS) }, writes, breadth, 1);
  const pictures = [...states].map((state) => {
    const bytes = readBytes(states.disksOf(state).d, 0, 512 * SECTORS);
    return Array.from({ length: SECTORS }, (_, at) => bytes[512 * at].toString(36)).join('');
  });
  return { states, pictures, short: pictures.map((picture) => picture.replace(/0+$/, '')) };
}

test('writes made one after another give their prefixes', () => {
  expect(statesOf([write(1, 0, 1, 1, 2), write(2, 1, 1, 3, 4)]).short).toEqual(['', '1', '12']);
});

test('writes in flight together land in any subset, each given once', () => {
  const { short } = statesOf([write(1, 0, 1, 1, 4), write(2, 1, 1, 2, 5), write(3, 2, 1, 3, 6)]);
  expect(short.sort()).toEqual(['', '003', '02', '023', '1', '103', '12', '123']);
});

test('writes to the same sectors keep their order', () => {
  const { short } = statesOf([write(1, 0, 2, 1, 3), write(2, 1, 1, 2, 4)]);
  expect(short).toEqual(['', '1', '01', '11', '12']);
});

test('a short write tears in every way, and a long one at each boundary from either end', () => {
  expect(statesOf([write(1, 0, 3, 1, 2)]).pictures).toHaveLength(8);
  const expected = ['', '1', '11', '111', '1111', '01111', '00111', '00011', '00001', '11111'];
  expect(statesOf([write(1, 0, 5, 1, 2)]).short).toEqual(expected);
});

test('a write that changes nothing gives no state', () => {
  expect(statesOf([write(1, 0, 1, 1, 2), write(1, 0, 1, 3, 4)]).short).toEqual(['', '1']);
});

test('a write that the power went on may have landed, but is not there after the next boot', () => {
  const lost = { ...write(1, 0, 1, 1, 2), hasCompleted: false };
  expect(statesOf([lost, write(2, 1, 1, 3, 4)]).short).toEqual(['1', '', '02']);
});

test('a state lasts from the arrival of its last write until one that it lacks completes', () => {
  const { states } = statesOf([write(1, 0, 1, 10, 30), write(2, 1, 1, 20, 40)]);
  expect([...states].map((state) => [states.label(state), state.from, state.until])).toEqual([
    ['before any write had completed', 0, 30],
    ['before any write had completed, with 2', 20, 30],
    ['after write 1', 10, 40],
    ['after write 2', 20, Infinity],
  ]);
});

test('too many subsets are sampled, which is admitted, and no prefix is lost', () => {
  const writes = Array.from({ length: 10 }, (_, at) => write(at + 1, at, 1, at + 1, at + 20));
  const { states, short } = statesOf(writes, 8);
  expect(states.isSampled).toBe(true);
  expect(new Set(short).size).toBe(short.length);
  expect(short).toEqual(expect.arrayContaining(writes.map((_, at) => '123456789a'.slice(0, at))));
  expect(statesOf(writes, 512).states.isSampled).toBe(false);
});

test('the states are those that trying every subset at every moment gives', () => {
  for (let seed = 1; seed <= 40; seed++) {
    const random = new Random(seed);
    const writes: RecordedWrite[] = [];
    for (let value = 1; value <= 7; value++) {
      const [sector, began] = [random.below(5), 1000 * value];
      const ahead = writes.filter(({ offset }) => offset === 512 * sector);
      const ended =
        Math.max(began + 1000 * random.below(5), ...ahead.map((it) => it.ended)) + 2 ** value;
      writes.push(write(value, sector, 1, began, ended));
    }
    const expected = new Set<string>();
    for (const moment of [0, ...writes.flatMap(({ began, ended }) => [began, ended])]) {
      for (let subset = 0; subset < 2 ** writes.length; subset++) {
        const has = (it: RecordedWrite) => (subset >> writes.indexOf(it)) & 1;
        const isAllowed = writes.every((it) => (has(it) ? it.began <= moment : it.ended > moment));
        const picture = Array<number>(SECTORS).fill(0);
        for (const it of writes.filter(has)) picture[it.offset / 512] = it.number;
        if (isAllowed) expected.add(picture.join(''));
      }
    }
    expect(statesOf(writes).pictures.sort()).toEqual([...expected].sort());
  }
});
