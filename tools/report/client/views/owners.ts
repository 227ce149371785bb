/** What some fragments of a volume hold at one moment. */
import type { Owners } from '../../data';

/** The files and structures among `count` fragments from `first` on, just after message `seq`. */
export function ownersOf(
  { areas, extents, names, until = Infinity }: Owners,
  seq: number,
  first: number,
  count: number,
): string[] {
  const structures = areas.filter(
    ([address, fragments]) => address < first + count && first < address + fragments,
  );
  const owners = new Int32Array(seq < until ? count : 0);
  for (let at = 0; extents[at] <= seq; at += 4) {
    const start = extents[at + 1] - first;
    const end = start + extents[at + 2];
    if (end > 0 && start < count) owners.fill(extents[at + 3], Math.max(start, 0), end);
  }
  const files = [...new Set(owners)]
    .filter((owner) => owner !== 0)
    .map(
      (owner) =>
        names.findLast(([since, named]) => named === owner && since <= seq)?.[2] ??
        `inode ${owner}`,
    );
  return [...new Set([...structures.map(([, , what]) => what), ...files])];
}
