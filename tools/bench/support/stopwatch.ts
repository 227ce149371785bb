/** Timing on a host that has other things to do. */

export function secondsOf(work: () => void): number {
  const start = performance.now();
  work();
  return (performance.now() - start) / 1000;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Each subject's median. They take turns, so that all meet the same code, heap and load. */
export function sideBySide(rounds: number, subjects: readonly (() => number)[]): number[] {
  const results = Array.from({ length: rounds }, () => subjects.map((subject) => subject()));
  return subjects.map((_, index) => median(results.map((round) => round[index])));
}
