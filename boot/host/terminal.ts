/** The shell on a terminal: a prompt, line editing, history and completion. */
import { createInterface } from 'node:readline';
import { printable } from '../../ufs/names';
import { isContinued } from '../config/script-text';
import { type Shell, ShellSyntaxError } from '../../actors/userland/shell';

const HISTORY_LINES = 1000;
const CONTINUATION_PROMPT = '> ';

type Streams = Pick<NodeJS.Process, 'stdin' | 'stderr'>;

/**
 * Reads and runs commands until `exit`, the end of the input, or a crash point. Ctrl-C at the
 * prompt clears the line, or with `interruptEnds` ends the program as it does during a command.
 */
export async function interact(
  shell: Shell,
  interruptEnds: boolean,
  streams: Streams = process,
): Promise<void> {
  const { stdin: input, stderr: output } = streams;
  const terminal = createInterface({
    input,
    output,
    historySize: HISTORY_LINES,
    completer: (line: string) => shell.complete(line),
  });
  let unfinished = '';
  const prompt = (): void => {
    terminal.setPrompt(unfinished ? CONTINUATION_PROMPT : shell.prompt);
    terminal.prompt();
  };
  terminal.on('SIGINT', () => {
    terminal.write(null, { ctrl: true, name: 'e' });
    terminal.write(null, { ctrl: true, name: 'u' });
    unfinished = '';
    if (!interruptEnds) {
      prompt();
      return;
    }
    terminal.close();
    process.kill(process.pid, 'SIGINT');
  });
  output.write('Type `help` for the commands. Tab completes, and Ctrl-D shuts down.\n');
  prompt();
  try {
    for await (const line of terminal) {
      unfinished = runText(shell, `${unfinished}${line}\n`, streams);
      if (shell.ended) return;
      prompt();
    }
    output.write('\n');
  } finally {
    terminal.close();
  }
}

/** Returns the text if it needs another line before it can run. */
function runText(shell: Shell, text: string, { stdin, stderr }: Streams): string {
  if (isContinued(text)) return text;
  // A command keeps Node busy until it ends. Only outside raw mode can Ctrl-C stop it.
  const wasRaw = stdin.isRaw;
  if (wasRaw) stdin.setRawMode(false);
  try {
    shell.run(text);
  } catch (error) {
    if (!(error instanceof ShellSyntaxError)) throw error;
    if (error.unfinished) return text;
    stderr.write(`sh: ${printable(error.problem)}\n`);
  } finally {
    if (wasRaw) stdin.setRawMode(true);
  }
  return '';
}
