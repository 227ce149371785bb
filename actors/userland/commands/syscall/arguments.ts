/** The arguments of one call, spelled as pjdfstest spells them. They are read in order. */
import { SystemError } from '../../../../messages/errors';
import type { Path } from '../../../../messages/system-calls';
import { encodeText } from '../../../../ufs/names';
import { CommandError, lookUp } from '../../shell/arguments';

const BAD_DESCRIPTOR = -1;

/** Reads a number as C does: `0x1f` is hexadecimal and `0644` octal. */
export function parseNumber(text: string): number {
  const parts = /^([-+]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.exec(text);
  if (!parts) throw new CommandError(`${text}: number expected`);
  const [, sign, digits] = parts;
  const value = /^0\d/.test(digits) ? parseInt(digits, 8) : Number(digits);
  return sign === '-' && value !== 0 ? -value : value;
}

export class Arguments {
  private readonly words: string[];

  /** `descriptors` are those that earlier calls have opened. An argument names one by its index. */
  constructor(
    words: readonly string[],
    readonly descriptors: number[],
  ) {
    this.words = [...words];
  }

  get hasMore(): boolean {
    return this.words.length > 0;
  }

  word(): string {
    const word = this.words.shift();
    if (word === undefined) throw new CommandError('too few arguments');
    return word;
  }

  /** Takes the next word if it is this one. */
  skip(word: string): boolean {
    return this.words[0] === word && this.words.shift() !== undefined;
  }

  /** Two words stand for pointers that lead nowhere. */
  text(): string {
    const word = this.word();
    if (word === 'NULL' || word === 'DEADCODE') throw new SystemError('EFAULT');
    return word;
  }

  bytes(): Uint8Array {
    return encodeText(this.text());
  }

  number(): number {
    return parseNumber(this.word());
  }

  /** -1 leaves an owner or a group as it is. */
  id(): number | undefined {
    const id = this.number() >>> 0;
    return id === -1 >>> 0 ? undefined : id;
  }

  choice<Value>(table: Readonly<Record<string, Value>>, word = this.word()): Value {
    const value = lookUp(table, word);
    if (value === undefined)
      throw new CommandError(`${word}: use one of ${Object.keys(table).join(', ')}`);
    return value;
  }

  /** `A,B`, `A|B`, `none` or `0`. */
  flags(table: Readonly<Record<string, number>>): number {
    const names = this.word()
      .split(/[,|]/)
      .filter((name) => !/^(none|0|)$/.test(name));
    return names.reduce((flags, name) => flags | this.choice(table, name), 0);
  }

  /** Whether the one flag that a call takes is given. */
  flag(name: string): boolean {
    return this.flags({ [name]: 1 }) !== 0;
  }

  fd(): number {
    return this.directory() ?? BAD_DESCRIPTOR;
  }

  /** A descriptor and then a path, as the calls that end in `at` take them. */
  pathAt(): Path {
    return { at: this.directory(), path: this.text() };
  }

  private directory(): number | undefined {
    const word = this.word();
    if (word === 'AT_FDCWD') return undefined;
    if (word === 'BADFD') return BAD_DESCRIPTOR;
    const fd = this.descriptors[parseNumber(word)] as number | undefined;
    if (fd === undefined) throw new CommandError(`invalid descriptor ${word}`);
    return fd;
  }
}
