/**
 * Runs one command line of the user's, any number of times. A small shell stays to start each run,
 * because a fork of Node with a large heap takes longer than most checks do.
 */
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { InputError } from '../../../boot';

/**
 * Each line of input starts a run. `timeout` gives the command a process group, which is killed
 * afterwards so that nothing outlives the run. `cat` stands between the command and Node's socket,
 * since a program cannot open a socket as /dev/stderr.
 */
const SHELL = `
command=$1 directory=$2 seconds=$3 stdout=$4 folder=$5 end=$6
shift 6
while read -r _; do
  ( cd "$directory" && exec timeout -s KILL "$seconds" sh -c "$command" ) 2>&1 > "$stdout" &
  echo $! > "$folder/group"
  wait $!
  status=$?
  kill -KILL -$!
  : > "$folder/group"
  rm -rf "$@" || { chmod -R u+rwx "$directory"; rm -rf "$@"; }
  echo "$end $status"
done 2> /dev/null | cat
`;

/** A command's output is kept from its end, where the complaint usually is. */
const MOST_KEPT_CHARACTERS = 4096;
const KILLED_STATUS = 137;

export interface Job {
  readonly command: string;
  /** Where the command runs. */
  readonly directory: string;
  /** What to remove after each run. */
  readonly leftovers?: readonly string[];
  /** A folder of the `Scratch` that is this runner's alone. */
  readonly folder: string;
  readonly limitSeconds?: number;
  /** A file for standard output. Otherwise it is kept with standard error. */
  readonly stdout?: string;
  readonly environment?: Readonly<Record<string, string>>;
  /** Gets the output as it comes. */
  readonly onOutput?: (text: string) => void;
}

export interface Ending {
  readonly status: number;
  readonly isLate: boolean;
  readonly output: string;
}

export class Runner {
  private readonly shell: ChildProcessWithoutNullStreams;
  private readonly pieces: AsyncIterator<string, undefined>;
  /** Follows a run's output, with its status. */
  private readonly end = `\x01${randomUUID()}`;

  constructor(private readonly job: Job) {
    const { command, directory, folder, limitSeconds = 0, stdout = '/dev/stdout' } = job;
    const args = [command, directory, `${limitSeconds}`, stdout, folder, this.end];
    this.shell = spawn('sh', ['-c', SHELL, 'sh', ...args, ...(job.leftovers ?? [])], {
      env: { ...process.env, ...job.environment },
    });
    this.shell.stdin.on('error', () => undefined);
    this.pieces = this.shell.stdout.setEncoding('utf8')[Symbol.asyncIterator]();
  }

  /** One run at a time. */
  async run(): Promise<Ending> {
    const { limitSeconds = Infinity, onOutput } = this.job;
    const start = performance.now();
    this.shell.stdin.write('\n');
    for (let [output, unread] = ['', '']; ;) {
      const { value } = await this.pieces.next();
      if (value === undefined) throw new InputError('the shell that runs the commands was killed');
      unread += value;
      const length = this.lengthBeforeEnd(unread);
      if (length > 0) onOutput?.(unread.slice(0, length));
      output = (output + unread.slice(0, length)).slice(-MOST_KEPT_CHARACTERS);
      unread = unread.slice(length);
      if (!unread.includes('\n')) continue;
      const status = parseInt(unread.slice(this.end.length));
      const isLate = status === KILLED_STATUS && performance.now() - start >= limitSeconds * 1000;
      return { status, isLate, output };
    }
  }

  /** A process that has left its group may hold the pipe open, so this does not wait for `cat`. */
  close(): void {
    for (const stream of [this.shell.stdin, this.shell.stdout, this.shell.stderr]) stream.destroy();
    this.shell.unref();
  }

  /** How much of the text is surely the command's. The rest is the end, or may be its start. */
  private lengthBeforeEnd(text: string): number {
    const whole = text.indexOf(this.end);
    if (whole >= 0) return whole;
    const partial = text.lastIndexOf(this.end[0]);
    return partial >= 0 && this.end.startsWith(text.slice(partial)) ? partial : text.length;
  }
}
