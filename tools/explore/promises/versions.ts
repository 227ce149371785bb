/**
 * The one rule behind every promise. Each fact about a volume, such as what a name leads to or what
 * a byte of a file is, goes through versions. A crash may leave any version that had begun to be
 * made, unless a later one had been acknowledged.
 *
 * Calls overlap, so one version is later than another only if it began after the other had ended.
 */
import type { Span } from '../recording';

/** What was on the disk at the mount, or what a file was created with. */
export const FROM_THE_START: Span = { began: -1, ended: -1 };

/** A sync or an fsync that returned. It answers for the calls that had ended when it began. */
export interface Acknowledgement extends Span {
  /** Such as `fsync of /a`. */
  readonly by: string;
}

/** A call that fails or is cut short can leave a value that nobody has seen. */
export const UNKNOWN = Symbol('unknown');

export interface Version extends Span {
  readonly value: string | undefined | typeof UNKNOWN;
}

export const AT_MOUNT: Acknowledgement = { began: 0, ended: 0, by: 'the mount' };

/** Of those that had returned by `moment`, the one that answers for most. */
export function latest(
  acknowledgements: readonly Acknowledgement[],
  moment: number,
  best: Acknowledgement,
): Acknowledgement {
  let found = best;
  for (const each of acknowledgements) {
    if (each.began > moment) break;
    if (each.ended <= moment && each.began > found.began) found = each;
  }
  return found;
}

export function isSettled({ ended }: Span, promise: Acknowledgement): boolean {
  return ended < promise.began;
}

/** The versions that a crash at `moment` may leave. */
export function possible<Item extends Span>(
  versions: readonly Item[],
  promise: Acknowledgement,
  moment: number,
): Item[] {
  const newest = newestSettled(versions, promise);
  return versions.filter(({ began, ended }) => began <= moment && ended >= newest);
}

export function allows(
  versions: readonly Version[],
  found: string | undefined,
  promise: Acknowledgement,
  moment: number,
): boolean {
  const newest = newestSettled(versions, promise);
  for (const { value, began, ended } of versions) {
    const isPossible = versions.length === 1 || (began <= moment && ended >= newest);
    if (isPossible && (value === found || value === UNKNOWN)) return true;
  }
  return false;
}

/** When the newest version began, of those that the promise answers for. */
function newestSettled(versions: readonly Span[], promise: Acknowledgement): number {
  let newest = -Infinity;
  for (const version of versions) {
    if (isSettled(version, promise)) newest = Math.max(newest, version.began);
  }
  return newest;
}

/** The end of a sentence that says what should have been found. */
export function because({ by }: Acknowledgement, versions: readonly Span[]): string {
  const wasOnDisk = by === AT_MOUNT.by || versions.every(({ began }) => began < 0);
  return wasOnDisk ? 'though it was safe on the disk before' : `though ${by} had returned`;
}
