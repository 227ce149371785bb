/** Reading a command's arguments the BSD way: options first, and `--` ends them. */
import { parseByteCount } from '../../../ufs/flags';

/** A command cannot go on. It prints the message and exits with status 1. */
export class CommandError extends Error {}

/** A `CommandError` after which the command's usage is worth showing. */
export class UsageError extends CommandError {}

export class Options {
  readonly operands: readonly string[];
  private readonly given: (readonly [letter: string, value: string])[] = [];

  /** `letters` is as for getopt: one that a colon follows takes a value. */
  constructor(args: readonly string[], letters: string) {
    let at = 0;
    while (at < args.length && /^-./.test(args[at])) {
      const word = args[at++];
      if (word === '--') break;
      if (word.startsWith('--')) throw new UsageError(`illegal option ${word}`);
      for (let index = 1; index < word.length; index++) {
        const letter = word[index];
        if (letter === ':' || !letters.includes(letter)) {
          throw new UsageError(`illegal option -- ${letter}`);
        }
        if (!letters.includes(`${letter}:`)) {
          this.given.push([letter, '']);
          continue;
        }
        const value = word.slice(index + 1) || args.at(at++);
        if (value === undefined) throw new UsageError(`option requires an argument -- ${letter}`);
        this.given.push([letter, value]);
        break;
      }
    }
    this.operands = args.slice(at);
  }

  /** Whether any of the letters was given. */
  has(letters: string): boolean {
    return this.last(letters) !== undefined;
  }

  /** Of options that override each other, the one that was given last. */
  last(letters: string): string | undefined {
    return this.given.findLast(([letter]) => letters.includes(letter))?.[0];
  }

  value(letter: string): string | undefined {
    return this.values(letter).at(-1);
  }

  values(wanted: string): string[] {
    return this.given.filter(([letter]) => letter === wanted).map(([, value]) => value);
  }

  /** An option's value as `parse` reads it, if the option was given. */
  parsed<Value>(letter: string, parse: (text: string) => Value): Value | undefined {
    const text = this.value(letter);
    return text === undefined ? undefined : parse(text);
  }
}

export function parseCount(text: string): number {
  if (!/^\d+$/.test(text) || !Number.isSafeInteger(Number(text))) {
    throw new CommandError(`${text}: not a whole number`);
  }
  return Number(text);
}

export function parseOctal(text: string): number {
  if (!/^0*[0-7]{1,4}$/.test(text)) throw new CommandError(`${text}: not an octal mode`);
  return parseInt(text, 8);
}

/** A count with an optional k, m, g, t or p for a power of 1024. */
export function parseSize(text: string): number {
  const size = parseByteCount(text);
  if (size === undefined) throw new CommandError(`${text}: not a size`);
  return size;
}

/** A table's entry. Users choose the key, so what objects inherit must not count. */
export function lookUp<Value>(
  table: Readonly<Record<string, Value>>,
  key: string,
): Value | undefined {
  return Object.hasOwn(table, key) ? table[key] : undefined;
}
