/** What the explorer needs to know when its workload and its check are programs of the host. */
import type { Crash } from './options';

/** A state on which a check has failed, and all that the check said. */
export interface Failure {
  readonly crash: Crash;
  readonly text: string;
}

export interface Exhibit {
  /** One line. */
  readonly detail: string;
  /** To follow the explanation. */
  readonly sentences: readonly string[];
}

export interface Harness {
  /** Resolves when there is room to begin another state, beside those that are being checked. */
  admit(): Promise<void>;
  /** Whether checks have taken so long that the search should end with what it has. */
  readonly isSpent: boolean;
  /** What a mark stands for, to follow "before": `printing 'saved'`. */
  describeMark(name: string): string;
  /** Shows a failure that a violation or one of its causes names, and saves it if that was asked. */
  exhibit(state: number, failure: Failure): Exhibit;
}
