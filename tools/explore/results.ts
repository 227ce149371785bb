/** What an exploration finds. */

/** One thing that is wrong with one crash state. `docs/explore.md` lists the kinds. */
export interface Problem {
  readonly kind: string;
  /** One line, safe to print. */
  readonly detail: string;
}

/** `lost` and `rename` are what soft updates allow: lost resources, and a half-moved directory. */
export type Verdict = 'clean' | 'lost' | 'rename' | 'violation';

export interface Judgement {
  readonly verdict: Verdict;
  readonly lostFragments: number;
  readonly problems: readonly Problem[];
}

export interface StateResult extends Judgement {
  /** Among the states of its workload, from 1. The option `state` takes it. */
  readonly state: number;
  /** How many writes had completed. */
  readonly writes: number;
  /** Such as `after write 12, with 14 and 15`. */
  readonly label: string;
}

export interface ListedWrite {
  readonly number: number;
  /** `torn`: some of its sectors had reached the disk. */
  readonly fate: 'landed' | 'torn' | 'absent';
  /** One line, safe to print. */
  readonly what: string;
}

export interface CheckedState extends StateResult {
  /** The writes nearest to the crash, for a state that the option `listsWrites` has chosen. */
  readonly writeList?: readonly ListedWrite[];
  /** What `save` calls it. */
  readonly number: number;
  /** From 1, in the order in which they were run. */
  readonly workload: number;
}

/** One of the workload's calls. */
export interface NamedCall {
  /** Such as `rename('/a', '/b')`. */
  readonly call: string;
  /** `FILE:LINE` in the caller's own code. A shell command has none. */
  readonly source?: string;
  /** `FILE:LINE` in the library that made the call for that line, if one did. */
  readonly library?: string;
  /** Under `--run`, the program that made it. */
  readonly program?: string;
}

/** One reason why a check of the caller's own fails. */
export interface Cause {
  /** The call that got to the disk too soon, or else the mark that was made too soon. */
  readonly reached: readonly NamedCall[];
  readonly mark?: string;
  readonly missing: readonly NamedCall[];
  /** The paths to fsync before that call or mark. None if no fsync would mend it. */
  readonly fsync: readonly string[];
  /** The same, in sentences. */
  readonly explanation: readonly string[];
  /** One state that shows it, and how many were traced to it. */
  readonly state: number;
  readonly count: number;
}

export interface Violation extends Problem {
  /** Which calls or writes had reached the disk and which had not, a sentence each. */
  readonly explanation: readonly string[];
  /** For a check of the caller's own. */
  readonly causes?: readonly Cause[];
  /** A command line that checks this one state. With functions or bytes, use the option `state`. */
  readonly replay?: string;
  /** The shortest scripts that were found to show it. */
  readonly setup?: string;
  readonly commands?: string;
  /** Where it was first seen, before any shrinking. */
  readonly workload: number;
  readonly state: number;
  /** How many of the states checked have a problem of this kind first. */
  readonly count: number;
}

/** Which share of which run a result is. `mergeShards` goes by it. */
export interface Shard {
  readonly index: number;
  readonly count: number;
  /** The same for all the shards of one run, and for no others. */
  readonly run: string;
  /** A suite's workloads are shared out, and one workload's states. */
  readonly divides: 'workloads' | 'states';
}

export interface Exploration {
  readonly workloads: number;
  readonly states: number;
  /** Whether every order of writes was covered, but for the states of other shards. */
  readonly exhaustive: boolean;
  /** The first of each kind. */
  readonly violations: readonly Violation[];
  /** What the caller should know, such as that a command of the script failed. */
  readonly notes: readonly string[];
  /** With the option `shard`. */
  readonly shard?: Shard;
}
