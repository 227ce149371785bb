import { Processors, QUANTUM_MICROS } from '../../../messages/bus/processors';

test('long computations take turns on the processors', () => {
  const processors = new Processors(2);
  const ends = [1, 2, 3].map(() => processors.book(0, QUANTUM_MICROS, false));
  expect(ends).toEqual([QUANTUM_MICROS, QUANTUM_MICROS, 2 * QUANTUM_MICROS]);
});

test('brief work goes ahead of a long computation, whose next turn comes that much later', () => {
  const processors = new Processors(1);
  processors.book(0, QUANTUM_MICROS, false);
  expect(processors.book(100, 40, true)).toBe(140);
  expect(processors.book(QUANTUM_MICROS, 1000, false)).toBe(QUANTUM_MICROS + 1040);
  expect(processors.busyMicros).toBe(QUANTUM_MICROS + 1040);
});

test('brief work waits for other brief work', () => {
  const processors = new Processors(2);
  expect([1, 2, 3].map(() => processors.book(0, 40, true))).toEqual([40, 40, 80]);
});

test('brief work takes an idle processor before a busy one', () => {
  const processors = new Processors(2);
  processors.book(0, QUANTUM_MICROS, false);
  processors.book(0, 40, true);
  expect(processors.book(0, 100, false)).toBe(140);
});
