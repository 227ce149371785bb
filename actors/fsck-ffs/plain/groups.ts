/**
 * The short cuts of passes 4 and 5: assembly/groups.ts goes over a large group's inodes and blocks.
 * A small group is not worth copying in, and for those the callers have loops of their own.
 */
import type { Census, CylinderGroup } from '../../../ufs/cylinder-group';
import { BATCH_BYTES } from '../../../ufs/medium';
import type { GroupInodes } from '../survey';
import { type Scanner, sharedScanner } from './scanner';

/** Inodes or fragments. */
const FEWEST = 2048;
const VECTOR_BYTES = 16;

function scannerFor(items: number, bytes: number): Scanner | undefined {
  return items >= FEWEST && bytes <= BATCH_BYTES ? sharedScanner() : undefined;
}

/** How many of the group's first inodes are known to need nothing from pass 4. */
export function plainLinkCounts({ end, states, links, references }: GroupInodes): number {
  const scanner = scannerFor(end, 7 * end);
  if (!scanner) return 0;
  const input = scanner.takeInput();
  new Int32Array(input.buffer, input.byteOffset, end).set(references.subarray(0, end));
  new Uint16Array(input.buffer, input.byteOffset + 4 * end, end).set(links.subarray(0, end));
  input.set(states.subarray(0, end), 6 * end);
  return scanner.exports.firstSuspect(end, 6 * end, 4 * end, 0);
}

/** Marks the inodes in use at the start of `map`, and gives the number of directories. */
export function markManyInodes({ end, states }: GroupInodes, map: Uint8Array): number | undefined {
  const [mapAt, mapBytes] = [end + VECTOR_BYTES, Math.ceil(end / 8)];
  const scanner = scannerFor(end, mapAt + mapBytes);
  if (!scanner) return undefined;
  const input = scanner.takeInput().fill(0, end, mapAt);
  input.set(states.subarray(0, end));
  const directories = scanner.exports.markInodes(end, 0, mapAt);
  map.set(input.subarray(mapAt, mapAt + mapBytes));
  return directories;
}

/** For the group's `recount`. It is good until the scanner's next use. */
export function censusOfMany({
  fs,
  freeMap,
  fragments,
  wholeBlocks,
}: CylinderGroup): Census | undefined {
  const end = freeMap.length + Math.ceil(wholeBlocks / 8);
  const scanner = scannerFor(fragments, end);
  if (!scanner) return undefined;
  const input = scanner.takeInput().fill(0, freeMap.length, end);
  input.set(freeMap);
  scanner.exports.takeCensus(fragments, fs.fragmentsPerBlock, 0, freeMap.length);
  const { census } = scanner;
  return {
    patterns: census,
    clusters: census.subarray(256),
    clusterMap: input.subarray(freeMap.length, end),
  };
}
