/** Which of the sectors that a write changes can be on the disk if the power goes in the middle. */

/** A write of up to this many changed sectors is torn in every possible way. */
const FEW_SECTORS = 4;

/** A long write is cut at each boundary, and with `fromEitherEnd` is also written from its end. */
export function waysToTear(count: number, fromEitherEnd: boolean): number {
  return count <= FEW_SECTORS ? 2 ** count - 2 : (count - 1) * (fromEitherEnd ? 2 : 1);
}

/** `way` counts from 0. */
export function tearOf(sectors: readonly number[], way: number): number[] {
  const count = sectors.length;
  if (count <= FEW_SECTORS) return sectors.filter((_, index) => ((way + 1) >> index) & 1);
  return way < count - 1 ? sectors.slice(0, way + 1) : sectors.slice(way - count + 2);
}
