/** What the user has done to a machine, which is all that it takes to make the run again. */
import type { Action, Input } from '../protocol';

export class Tape {
  /** Lines that wait for the prompt. They become inputs when the shell takes them. */
  typedAhead: Action[] = [];

  /** `lastSeq` is the furthest that the run has been with these inputs. */
  constructor(
    readonly inputs: Input[] = [],
    public lastSeq = 0,
  ) {}

  /**
   * Forgets all that comes after the moment on show. The machine has used the first `used` inputs,
   * and `isAhead` says that it has gone past `seq`. Returns whether it used one that is now forgotten.
   */
  cut(used: number, seq: number, isAhead: boolean): boolean {
    const isPast = (input: Input): boolean => !isAhead || !('seq' in input) || input.seq < seq;
    const kept = this.inputs.slice(0, used).filter(isPast);
    this.inputs.length = kept.length;
    this.lastSeq = seq;
    return kept.length < used;
  }
}
