/** A script that has been started, and that its caller moves on a slice at a time. */
import type { Machine } from './machine';

/** The interpreter's own work. It yields a condition whenever the machine must run until that holds. */
export type Steps<Result> = Generator<() => boolean, Result, void>;

export class RunningScript {
  private isAwaitedOver = (): boolean => true;

  constructor(
    private readonly machine: Machine,
    private readonly steps: Steps<void>,
    /** Ctrl-C: kills the command in the foreground, and drops the rest of the script. */
    readonly interrupt: () => void,
  ) {}

  /**
   * Runs the machine until the script ends, and returns true; or until `shouldPause`, which is asked
   * whenever a thread has run. A pause has no effect on the run. Throws `PowerCutError` at a crash point.
   */
  advance(shouldPause: () => boolean = () => false): boolean {
    const { machine } = this;
    const canGoOn = (): boolean => !machine.powered || this.isAwaitedOver();
    for (;;) {
      if (!canGoOn()) machine.runUntil(() => this.isAwaitedOver() || shouldPause());
      if (!canGoOn()) return false;
      const step = this.steps.next();
      if (step.done) break;
      this.isAwaitedOver = step.value;
    }
    machine.throwIfInterrupted();
    return true;
  }
}
