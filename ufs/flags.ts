/**
 * Arguments as the BSD tools take them (`-Ub 8192`, `-b8192`, `--size=1g`), for tools that run both
 * on the host and in the simulated shell, where a parser that needs Node cannot go.
 */

/** A tool cannot do what it was asked. `status` is what FreeBSD's tool exits with in that case. */
export class ToolError extends Error {
  constructor(
    message: string,
    readonly status = 1,
  ) {
    super(message);
  }
}

/** Where a tool's lines go. They have no newline, and are safe to show on a terminal. */
export interface ToolOutput {
  /** Standard output. */
  print(line: string): void;
  /** Standard error. */
  warn(line: string): void;
}

/** Runs `action`, giving its `ToolError` the status that the tool has for that kind of failure. */
export function withStatus<Result>(status: number, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw error instanceof ToolError ? new ToolError(error.message, status) : error;
  }
}

/** Each flag, with the settings that it stands for or the function that reads them from its value. */
export type FlagTable<Settings> = Readonly<
  Record<string, Partial<Settings> | ((value: string) => Partial<Settings>) | undefined>
>;

export interface ParsedFlags<Settings> {
  readonly options: Partial<Settings>;
  readonly operands: string[];
}

/** Throws `ToolError`, with `usageStatus` for a flag that is unknown or lacks its value. */
export function parseFlags<Settings>(
  args: readonly string[],
  table: FlagTable<Settings>,
  usageStatus = 1,
): ParsedFlags<Settings> {
  const options: Partial<Settings> = {};
  const operands: string[] = [];
  const waiting = [...args];
  for (let word = waiting.shift(); word !== undefined; word = waiting.shift()) {
    if (word === '--') operands.push(...waiting.splice(0));
    else if (word.length < 2 || !word.startsWith('-')) operands.push(word);
    else Object.assign(options, takeFlag(word, waiting, table, usageStatus));
  }
  return { options, operands };
}

function takeFlag<Settings>(
  word: string,
  waiting: string[],
  table: FlagTable<Settings>,
  usageStatus: number,
): Partial<Settings> {
  const isLong = word.startsWith('--');
  const flag = isLong ? word.split('=')[0] : word.slice(0, 2);
  const attached = word.length > flag.length ? word.slice(isLong ? flag.length + 1 : 2) : undefined;
  const meaning = table[flag];
  if (meaning === undefined) throw new ToolError(`unknown option ${flag}`, usageStatus);
  if (typeof meaning === 'function') {
    const value = attached ?? waiting.shift();
    if (value === undefined) throw new ToolError(`option ${flag} needs a value`, usageStatus);
    return meaning(value);
  }
  if (attached === undefined) return meaning;
  if (isLong || attached.startsWith('-'))
    throw new ToolError(`option ${flag} takes no value`, usageStatus);
  waiting.unshift(`-${attached}`);
  return meaning;
}

/** Reads `4096`, `64k`, `1.5g` or `3TB`, in powers of 1024. Gives undefined for anything else. */
export function parseByteCount(text: string): number | undefined {
  const match = /^(?:(\d+)b?|(\d+(?:\.\d+)?)([kmgtp])(?:i?b)?)$/i.exec(text);
  if (!match) return undefined;
  const [, plain, scaled, unit] = match as (string | undefined)[];
  const power = unit === undefined ? 0 : 'kmgtp'.indexOf(unit.toLowerCase()) + 1;
  const count = Math.floor(Number(plain ?? scaled) * 1024 ** power);
  return Number.isSafeInteger(count) ? count : undefined;
}

/** A flag's numeric value. `what` completes the complaint: "12x: bad block size". */
export function numberFlag(text: string, what: string, lowest = 1, highest = 2 ** 31 - 1): number {
  const value = parseByteCount(text);
  if (value === undefined || value < lowest || value > highest) {
    throw new ToolError(`${text}: bad ${what}`);
  }
  return value;
}

/** A flag whose value is one of a few words. */
export function choiceFlag<Value>(
  text: string,
  what: string,
  choices: Readonly<Record<string, Value>>,
): Value {
  if (Object.hasOwn(choices, text)) return choices[text];
  throw new ToolError(`${text}: bad ${what}: use ${Object.keys(choices).join(' or ')}`);
}
