/** Scripts as they come from outside: whole from a file, or piece by piece through a pipe. */
import { InputError } from '../../messages/host-errors';
import { parseScript, type Script, ShellSyntaxError } from '../../actors/userland/shell';
import { cleanText, wideEncoding } from './text';

export const MAX_SCRIPT_BYTES = 2 ** 24;
const NEWLINE = 0x0a;

/** `name` is what an error calls the script. Throws `InputError`. */
export function readScript(input: string | Uint8Array, name: string): Script {
  requireWithinLimit(input.length, name);
  try {
    return parseScript(cleanText(input, name));
  } catch (error) {
    throw asInputError(error, name, 0);
  }
}

/** Gives the commands as soon as their lines are whole, so that a program can converse with the shell. */
export async function* streamScript(
  chunks: AsyncIterable<Uint8Array>,
  name: string,
): AsyncGenerator<Script, void> {
  let waiting = new Uint8Array(0);
  let linesBefore = 0;
  const take = (length: number, isLast: boolean): Script => {
    const text = cleanText(waiting.subarray(0, length), name);
    if (isContinued(text) && !isLast) return [];
    try {
      const script = parseScript(text);
      linesBefore += text.split('\n').length - 1;
      waiting = waiting.subarray(length);
      return script;
    } catch (error) {
      if (error instanceof ShellSyntaxError && error.unfinished && !isLast) return [];
      throw asInputError(error, name, linesBefore);
    }
  };
  for await (const chunk of chunks) {
    requireWithinLimit(waiting.length + chunk.length, name);
    const joined = new Uint8Array(waiting.length + chunk.length);
    joined.set(waiting);
    joined.set(chunk, waiting.length);
    waiting = joined;
    // In UTF-16 that byte need not be a newline, so such a script is read to its end first.
    if (!wideEncoding(waiting)) yield take(waiting.lastIndexOf(NEWLINE) + 1, false);
  }
  yield take(waiting.length, true);
}

/** Whether the last line may be joined to the next by its backslash. */
export function isContinued(text: string): boolean {
  return text.endsWith('\\\n');
}

function requireWithinLimit(bytes: number, name: string): void {
  if (bytes > MAX_SCRIPT_BYTES) throw new InputError(`${name}: larger than the limit, 16 MiB`);
}

function asInputError(error: unknown, name: string, linesBefore: number): unknown {
  if (!(error instanceof ShellSyntaxError)) return error;
  return new InputError(`${name}: line ${linesBefore + error.line}: ${error.problem}`);
}
