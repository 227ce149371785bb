/** Integers, names, hashes, dates and flags: what the structures and the tools are made of. */
import fc from 'fast-check';
import {
  copyBytes,
  isZero,
  lengthWithoutZeros,
  readInt64,
  sameRange,
  write64,
} from '../../ufs/bytes';
import { computeHash } from '../../ufs/check-hash';
import { parseByteCount, parseFlags } from '../../ufs/flags';
import { byteLength, decodeText, encodeText, printable } from '../../ufs/names';
import { calendarTime } from '../../ufs/time';
import { words } from '../support/volumes';

test('64-bit integers are stored as DataView stores them', () => {
  const property = fc.property(fc.maxSafeInteger(), fc.boolean(), (value, littleEndian) => {
    const bytes = new Uint8Array(8);
    write64(bytes, 0, value, littleEndian);
    expect(new DataView(bytes.buffer).getBigInt64(0, littleEndian)).toBe(BigInt(value));
    expect(readInt64(bytes, 0, littleEndian)).toBe(value);
  });
  fc.assert(property, { seed: 1 });
});

test('one set byte is seen wherever it is, at any alignment', () => {
  for (const start of [0, 1, 4]) {
    for (let at = 0; at < 303; at++) {
      const bytes = new Uint8Array(303).fill(1, at, at + 1);
      if (isZero(bytes, start, 302) !== (at < start || at >= 302)) throw new Error(`missed ${at}`);
    }
  }
  expect(isZero(new Uint8Array(303))).toBe(true);
});

test.each([7, 256, 1000])(
  'ranges of %i bytes differ by any byte in them, and no other',
  (length) => {
    const these = Uint8Array.from({ length: length + 4 }, (_, at) => at);
    const differing = [...these.keys()].filter((at) => {
      const those = Uint8Array.of(9, ...these).fill(~at, at + 1, at + 2);
      return !sameRange(these, 2, those, 3, length);
    });
    expect(differing).toEqual([...these.keys()].slice(2, -2));
  },
);

test('a set byte is seen at the far end of a long range', () => {
  const bytes = new Uint8Array(200_001).fill(1, -1);
  expect([isZero(bytes), isZero(bytes, 0, 200_000)]).toEqual([false, true]);
});

test.each([0, 1, 255, 256, 257, 744, 1000])(
  'the zeros after %i bytes are not counted',
  (length) => {
    expect(lengthWithoutZeros(new Uint8Array(1000).fill(1, Math.max(length - 1, 0), length))).toBe(
      length,
    );
  },
);

test.each([0, 10, 300])('a copy of %i bytes leaves the rest of its target alone', (length) => {
  const from = Uint8Array.from({ length }, (_, at) => at);
  const into = new Uint8Array(1000).fill(7);
  copyBytes(from, into);
  expect([...into]).toEqual([...from, ...new Uint8Array(1000 - length).fill(7)]);
});

test('the check-hash is CRC-32C without its final inversion', () => {
  // RFC 3720 gives 0x46dd794e for the bytes 0 to 31. A CRC is linear, so the skipped field can be put back.
  const bytes = Uint8Array.from({ length: 32 }, (_, index) => index);
  const hashOf = (of: Uint8Array, field: number) =>
    computeHash(of, { start: 0, length: 32, field });
  const zeros = new Uint8Array(32);
  expect(hashOf(zeros, 0)).toBe(~0x8a9136aa);
  for (let field = 0; field < 32; field += 4) {
    const onlyField = bytes.map((byte, at) => (at >> 2 === field >> 2 ? byte : 0));
    const whole = hashOf(bytes, field) ^ hashOf(onlyField, (field + 4) % 32) ^ hashOf(zeros, 0);
    expect(whole).toBe(~0x46dd794e);
  }
});

test('any bytes survive as a name', () => {
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(0xed, 0xef, 0xbb, 0xbf, 0xbd, 0xf0, 0x9f));
  const property = fc.property(fc.array(byte, { size: '+1' }), (list) => {
    const name = decodeText(Uint8Array.from(list));
    expect([[...encodeText(name)], byteLength(name)]).toEqual([list, list.length]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a name is shown with its control characters and stray bytes in octal', () => {
  expect(printable('é😀\x1b\n\u009b\udce9\u202e')).toBe(
    'é😀\\033\\012\\302\\233\\351\\342\\200\\256',
  );
});

test('a time is shown as ctime shows it, even one that is no date', () => {
  expect(calendarTime(1_012_709_106)).toBe('Sun Feb  3 04:05:06 2002');
  expect(calendarTime(2 ** 60)).toBe('??? ??? ?? ??:??:?? ????');
});

test('sizes are in powers of 1024', () => {
  expect(words('512 64k 1.5G 3TB 2MiB').map(parseByteCount)).toEqual([
    512,
    2 ** 16,
    1.5 * 2 ** 30,
    3 * 2 ** 40,
    2 ** 21,
  ]);
  expect(words('-1 1e3 1.5 12x 99999p').map(parseByteCount)).toEqual(Array(5).fill(undefined));
});

describe('flags', () => {
  const parse = (line: string) =>
    parseFlags<Record<string, unknown>>(words(line), {
      '-U': { soft: true },
      '-b': (block) => ({ block }),
      '--size': (size) => ({ size }),
    });

  test.each(['-U -b 8k --size 1g x', '-Ub8k x --size=1g', '-Ub 8k --size=1g -- x'])(
    'may be written %s',
    (line) => {
      const options = { soft: true, block: '8k', size: '1g' };
      expect(parse(line)).toEqual({ options, operands: ['x'] });
    },
  );

  test.each([
    ['-Uz', 'unknown option -z'],
    ['-b', 'option -b needs a value'],
  ])('%s is refused', (line, message) => expect(() => parse(line)).toThrow(message));
});
