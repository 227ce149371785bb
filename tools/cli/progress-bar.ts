/** A bar on standard error, shown only on a terminal and only once the work has been quiet a while. */
import { createRequire } from 'node:module';
import type * as Tty from 'node:tty';
import type * as Progress from 'cli-progress';

const QUIET_MILLISECONDS = 500;
/** Most runs end before a bar is due, and are spared the loading of what draws one. */
const load = createRequire(__filename);

export class ProgressBar {
  private bar: Progress.SingleBar | undefined;
  private isTerminal: boolean | undefined;
  private lastOutput = Date.now();

  /** Whether a call of `show` would draw anything. */
  get isDue(): boolean {
    if (Date.now() - this.lastOutput < QUIET_MILLISECONDS) return false;
    return (this.isTerminal ??= (load('node:tty') as typeof Tty).isatty(2));
  }

  show(label: string, fraction: number): void {
    if (!this.bar) {
      if (!this.isDue) return;
      const { SingleBar } = load('cli-progress') as typeof Progress;
      const format = '{label} [{bar}] {percentage}%';
      this.bar = new SingleBar({ format, clearOnComplete: true, linewrap: true });
      this.bar.start(1, fraction, { label });
    }
    this.bar.update(fraction, { label });
  }

  /** Call it before any other output, and at the end. */
  hide(): void {
    this.bar?.stop();
    this.bar = undefined;
    this.lastOutput = Date.now();
  }
}
