/** What a verdict does not show, said beside it. */
import type { ExploreOptions } from './options';
import type { Violation } from './results';
import type { Omission } from './trial';

export function notesOn(
  { model, checks, faults = [], kills = [] }: ExploreOptions,
  omissions: ReadonlySet<Omission>,
  violations: readonly Violation[],
  isCommandLine: boolean,
): string[] {
  const notes: string[] = [];
  if (omissions.has('breadth')) {
    notes.push(
      'there are too many states to check them all, so this is a sample: first those with one ' +
        'change ahead of or behind the rest, then others by the seed. A larger breadth takes more',
    );
  }
  if (faults.length + kills.length > 0) {
    notes.push('with faults or kills, only the order in which this run wrote is explored');
  }
  const hasChecks = Object.keys(checks ?? {}).length > 0;
  if (model === 'posix' && !hasChecks) {
    notes.push('under the posix model only checks of your own can fail, and none was given');
  }
  if (model !== 'posix' && hasChecks && violations.length === 0) {
    notes.push(
      'this is a pass on FFS, which keeps more order than ext4, XFS or btrfs need: ' +
        `try ${isCommandLine ? '--model posix' : "model: 'posix'"}`,
    );
  }
  return notes;
}
