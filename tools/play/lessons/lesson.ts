/** A lesson is a text, a machine, and a judge that looks at what the machine has really done. */
import type { System } from '../../../boot/system';
import type { TraceEvent } from '../../../messages/trace';
import type { LessonText, Setup, Verdict } from '../protocol';

export interface Lesson extends LessonText {
  /** Each run gets a new judge, and so does each replay. */
  judge(): Judge;
}

export interface Judge {
  /** Gets every event from the first power-on, as it happens. It may read the disks, and nothing else. */
  see?(event: TraceEvent, system: System): void;
  verdict(attempt: Attempt): Verdict | Promise<Verdict>;
}

export interface Attempt {
  readonly setup: Setup;
  /** What the student has typed. */
  readonly lines: readonly string[];
}

export function met(text: string): Verdict {
  return { isMet: true, text };
}

export function notYet(text: string): Verdict {
  return { isMet: false, text };
}
