/**
 * The shell on a terminal: a prompt, line editing, history and completion. A command runs in short
 * slices, and keys are read between them, so Ctrl-C ends the command and not the program.
 */
import { createInterface, type Interface } from 'node:readline';
import { setImmediate } from 'node:timers/promises';
import { printable } from '../../ufs/names';
import { isContinued } from '../config/script-text';
import { type RunningScript, type Shell, ShellSyntaxError } from '../../actors/userland/shell';
import { readAnswer } from './question';

const HISTORY_LINES = 1000;
const CONTINUATION_PROMPT = '> ';
const SLICE_MILLISECONDS = 20;

type Streams = Pick<NodeJS.Process, 'stdin' | 'stderr'>;

/** Reads and runs commands until `exit`, the end of the input, or a crash point. Then waits for the jobs. */
export async function interact(shell: Shell, streams: Streams = process): Promise<void> {
  const session = new Prompt(shell, streams);
  try {
    await session.run();
  } finally {
    session.close();
  }
}

class Prompt {
  private readonly editor: Interface;
  /** Lines that have been typed and not yet run. */
  private readonly typed: string[] = [];
  /** The earlier lines of a command that needs another. */
  private unfinished = '';
  private running: RunningScript | undefined;
  private hasInputEnded = false;
  private onInput: (() => void) | undefined;

  constructor(
    private readonly shell: Shell,
    private readonly streams: Streams,
  ) {
    this.editor = createInterface({
      input: streams.stdin,
      output: streams.stderr,
      historySize: HISTORY_LINES,
      completer: (line: string) => (this.running ? [[], line] : shell.complete(line)),
    });
    this.editor.on('line', (line) => {
      this.typed.push(line);
      this.onInput?.();
    });
    this.editor.on('close', () => {
      this.hasInputEnded = true;
      // The terminal has left raw mode, so from now on Ctrl-C comes as a signal.
      process.on('SIGINT', this.interrupt);
      this.onInput?.();
    });
    this.editor.on('SIGINT', this.interrupt);
    shell.terminal = { ask: (question) => this.ask(question) };
  }

  async run(): Promise<void> {
    const { shell } = this;
    this.write(
      'Type `help` for the commands. Tab completes, Ctrl-C ends a command, and Ctrl-D shuts down.\n',
    );
    while (!shell.ended) {
      const line = await this.readLine();
      if (line === undefined) break;
      const script = this.startText(`${this.unfinished}${line}\n`);
      if (script) await this.runToEnd(script);
    }
    if (!shell.ended) this.write('\n');
    if (shell.hasRunningJobs) this.write('Waiting for the jobs to finish. Ctrl-C ends them.\n');
    await this.runToEnd(shell.startFinishing());
  }

  close(): void {
    this.editor.close();
    process.off('SIGINT', this.interrupt);
    this.shell.terminal = undefined;
  }

  private async readLine(): Promise<string | undefined> {
    if (this.typed.length === 0 && !this.hasInputEnded) {
      this.showPrompt(true);
      await new Promise<void>((resolve) => (this.onInput = resolve));
    }
    return this.typed.shift();
  }

  private showPrompt(keepsCursor: boolean): void {
    this.editor.setPrompt(this.unfinished ? CONTINUATION_PROMPT : this.shell.prompt);
    this.editor.prompt(keepsCursor);
  }

  /** Undefined if the text is wrong, or needs another line before it can run. */
  private startText(text: string): RunningScript | undefined {
    this.unfinished = isContinued(text) ? text : '';
    try {
      return this.unfinished ? undefined : this.shell.start(text);
    } catch (error) {
      if (!(error instanceof ShellSyntaxError)) throw error;
      if (error.unfinished) this.unfinished = text;
      else this.write(`sh: ${printable(error.problem)}\n`);
      return undefined;
    }
  }

  private async runToEnd(script: RunningScript): Promise<void> {
    this.running = script;
    // Keys that are typed ahead are echoed, and must not bring the prompt back with them.
    this.editor.setPrompt('');
    try {
      while (!script.advance(sliceEnd())) await setImmediate();
    } finally {
      this.running = undefined;
    }
  }

  private readonly interrupt = (): void => {
    this.typed.length = 0;
    this.unfinished = '';
    if (!this.hasInputEnded && this.editor.line !== '') {
      this.editor.write(null, { ctrl: true, name: 'e' });
      this.editor.write(null, { ctrl: true, name: 'u' });
    }
    if (this.running) {
      if (!this.hasInputEnded) this.write('^C');
      this.write('\n');
      this.running.interrupt();
    } else if (!this.hasInputEnded) {
      this.showPrompt(false);
    }
  };

  /** Answers that were typed ahead come first. After Ctrl-D, each answer is no. */
  private ask(question: string): boolean | undefined {
    for (;;) {
      const line =
        this.typed.shift() ??
        (this.hasInputEnded ? 'n' : readAnswer(`${question}? [yn] `, (text) => this.write(text)));
      if (line === undefined) return undefined;
      if (/^\s*[yn]/i.test(line)) return /^\s*y/i.test(line);
    }
  }

  private write(text: string): void {
    this.streams.stderr.write(text);
  }
}

function sliceEnd(): () => boolean {
  const deadline = performance.now() + SLICE_MILLISECONDS;
  return () => performance.now() > deadline;
}
