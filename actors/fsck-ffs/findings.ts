/** Everything that a check can find, how bad each is, and what fsck_ffs offers to do about it. */

/**
 * `lost`: a resource that is marked in use and is not, or a count that is merely stale.
 * `rename`: a directory that was being moved. A crash under soft updates leaves only these two.
 */
export type Severity = 'lost' | 'rename' | 'worse';

export interface Rule {
  readonly severity: Severity;
  /** What the operator is asked. A finding without one is mended as part of a later finding. */
  readonly question?: string;
  /** What a preen says as it mends this unasked. A preen stops at a `worse` that has none. */
  readonly preened?: string;
  /** It is `worse`, but FreeBSD's crashes cause it, and a check in the background mends it too. */
  readonly inBackground?: boolean;
}

export const RULES = {
  'bad-superblock': { severity: 'worse', question: 'LOOK FOR ALTERNATE SUPERBLOCKS' },
  'superblock-hash': { severity: 'lost', question: 'FIX', preened: 'FIXED' },
  'superblock-field': { severity: 'worse', question: 'SET TO DEFAULT' },
  'bad-backup': { severity: 'worse', question: 'UPDATE ALTERNATE', preened: 'UPDATED' },
  unreadable: { severity: 'worse' },

  'bad-group': { severity: 'worse', question: 'REBUILD CYLINDER GROUP' },
  'initialised-inodes': { severity: 'worse', question: 'FIX', preened: 'FIXED' },
  'misshapen-inode': { severity: 'worse', question: 'SALVAGE' },
  'partial-inode': { severity: 'worse', question: 'CLEAR' },
  'bad-block-file': { severity: 'worse', question: 'HOLD BAD BLOCK' },
  'unknown-type': { severity: 'worse', question: 'CLEAR' },
  'inode-hash': { severity: 'worse', question: 'FIX', preened: 'FIXED' },
  'overlong-link': { severity: 'worse', question: 'MAKE IT A REGULAR FILE' },
  'false-snapshot': { severity: 'worse', question: 'FIX' },
  'bad-attributes': { severity: 'worse', question: 'CLEAR' },
  'torn-attributes': { severity: 'lost', question: 'TRIM', preened: 'TRIMMED' },
  'bad-block': { severity: 'worse' },
  'duplicate-block': { severity: 'worse' },
  'bodiless-directory': { severity: 'worse' },
  'damaged-file': { severity: 'worse', question: 'SALVAGE' },
  'partially-truncated': { severity: 'worse', question: 'SALVAGE' },
  'block-count': { severity: 'lost', question: 'CORRECT', preened: 'CORRECTED' },
  'size-past-last-block': { severity: 'lost', question: 'ADJUST', preened: 'ADJUSTED' },

  'no-root': { severity: 'worse', question: 'ALLOCATE' },
  'bad-root': { severity: 'worse', question: 'REALLOCATE' },
  'directory-length': { severity: 'worse', question: 'ADJUST' },
  'directory-hole': { severity: 'worse', question: 'ADJUST LENGTH' },
  'corrupt-directory': { severity: 'worse', question: 'SALVAGE' },
  'bad-dot': { severity: 'worse', question: 'FIX' },
  'extra-dot': { severity: 'worse', question: 'FIX' },
  'name-out-of-range': { severity: 'worse', question: 'REMOVE' },
  'name-of-free-inode': { severity: 'worse', question: 'REMOVE' },
  'name-of-damaged-inode': { severity: 'worse', question: 'REMOVE' },
  'name-of-empty-directory': {
    severity: 'worse',
    question: 'REMOVE',
    preened: 'REMOVED',
    inBackground: true,
  },
  'name-of-root': { severity: 'worse', question: 'REMOVE', preened: 'REMOVED', inBackground: true },
  'repeated-name': { severity: 'worse', question: 'RENAME', preened: 'RENAMED' },
  'bad-whiteout': { severity: 'worse', question: 'FIX' },
  'wrong-entry-type': { severity: 'worse', question: 'FIX' },
  'extra-directory-name': { severity: 'rename', question: 'REMOVE', preened: 'REMOVED' },
  'wrong-parent': { severity: 'rename', question: 'FIX', preened: 'FIXED' },

  'directory-loop': { severity: 'worse', question: 'RECONNECT' },
  orphan: { severity: 'lost', question: 'RECONNECT', preened: 'RECONNECTED' },
  'no-lost-found': { severity: 'lost', question: 'CREATE', preened: 'CREATED' },
  'bad-lost-found': { severity: 'worse', question: 'REALLOCATE' },
  'no-room': { severity: 'worse' },

  'stale-snapshot-marks': { severity: 'lost', question: 'FIX', preened: 'FIXED' },
  unreferenced: { severity: 'lost', question: 'CLEAR', preened: 'CLEARED' },
  'damaged-inode': { severity: 'worse', question: 'CLEAR' },
  'link-count-high': { severity: 'lost', question: 'ADJUST', preened: 'ADJUSTED' },
  'link-count-low': { severity: 'worse', question: 'ADJUST' },
  'patched-file': { severity: 'worse', preened: '' },

  'group-hash': { severity: 'lost' },
  'superblock-counts': { severity: 'lost', question: 'SALVAGE', preened: 'SALVAGED' },
  'group-counts': { severity: 'lost', question: 'SALVAGE', preened: 'SALVAGED' },
  bitmaps: { severity: 'lost', question: 'SALVAGE', preened: 'SALVAGED' },
  'used-marked-free': { severity: 'worse', preened: '' },
  'group-not-rebuilt': { severity: 'worse' },
} as const satisfies Record<string, Rule>;

export type FindingKind = keyof typeof RULES;

/** What a pass has seen. */
export interface Problem {
  readonly kind: FindingKind;
  /** In FreeBSD's words, and safe to print. It may have several lines. */
  readonly message: string;
  readonly inode?: number;
  /** Starts with `?` if the root does not lead to it. */
  readonly path?: string;
  readonly address?: number;
  readonly group?: number;
  /** A preen mends this one, and says so with this word, whatever the rule for its kind. */
  readonly preened?: string;
  /** It is a finding, but on this volume too common to be worth a line. */
  readonly isRoutine?: boolean;
}

export interface Finding extends Omit<Problem, 'preened' | 'isRoutine'> {
  readonly severity: Severity;
}

export function ruleFor({ kind }: Problem): Rule {
  return RULES[kind];
}

export function findingOf(problem: Problem): Finding {
  const { kind, inode, path, address, group } = problem;
  const text = problem.message;
  const message = (text.includes('\n') ? text.replace(/\s*\n/g, ' ') : text).trimEnd();
  return { kind, severity: RULES[kind].severity, message, inode, path, address, group };
}

/** Whoever decides what is mended: a person, a preen, or a check that only takes notes. */
export interface Judge {
  /** Takes note of a problem, and says whether to mend it. May throw `CheckStopped`. */
  mends(problem: Problem): boolean;
  /** Tells what has been done. */
  say(line: string): void;
}

/** The check cannot go on. Why has been said already. */
export class CheckStopped extends Error {}

export { FsckStatus as Status } from '../../messages/fsck-ffs';
