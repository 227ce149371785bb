/** A snapshot's pointers in the short form that the trace has them in: `0*3 1032 1*40`. */
import { SnapshotMark } from '../ufs/inode';
import type { BlockState } from './snapshot-manager';

export type PointerRun = [pointer: number, count: number];

export function runsOf(pointers: Iterable<number>): PointerRun[] {
  const runs: PointerRun[] = [];
  for (const pointer of pointers) {
    const last = runs.at(-1);
    if (last?.[0] === pointer) last[1]++;
    else runs.push([pointer, 1]);
  }
  return runs;
}

export function encodeRuns(runs: readonly PointerRun[]): string {
  return runs.map(([pointer, count]) => (count > 1 ? `${pointer}*${count}` : pointer)).join(' ');
}

export function decodeRuns(text: string): PointerRun[] {
  return Array.from(text.matchAll(/(\d+)(?:\*(\d+))?/g), (match) => [
    Number(match[1]),
    Number(match.at(2) ?? 1),
  ]);
}

/** `ownAddress` is that of the block for which the pointer stands. */
export function stateOf(pointer: number, ownAddress: number): BlockState {
  if (pointer === SnapshotMark.notCopied) return 'notCopied';
  if (pointer === SnapshotMark.notUsed) return 'notUsed';
  if (pointer === SnapshotMark.ownedBySnapshot) return 'ownedBySnapshot';
  return pointer === ownAddress ? 'claimed' : 'copied';
}
