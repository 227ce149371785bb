/** Cuts a script into words and operators as sh does, and refuses the syntax that is not here. */
import { printable } from '../../../ufs/names';

/** Quoted text is never a pattern. `status` stands for `$?`. */
export type Piece = { readonly text: string; readonly quoted: boolean } | 'status';
export type Word = readonly Piece[];

export type Token = { readonly line: number } & (
  | { readonly word: Word; readonly operator?: undefined }
  | { readonly word?: undefined; readonly operator: string }
);

export class ShellSyntaxError extends Error {
  /** `unfinished` says that another line could complete the text. */
  constructor(
    readonly line: number,
    readonly problem: string,
    readonly unfinished = false,
  ) {
    super(`line ${line}: ${printable(problem)}`);
  }
}

const BLANKS = /(?:[ \t]|\\\n)*(?:#[^\n]*)?/y;
const OPERATOR = /&&|\|\||[0-9]?>&[0-9]|[0-9]?(?:>>|>|<)|[;&|\n]/y;
const ORDINARY = /[^ \t\n;&|<>()'"\\$`]+/y;
const ORDINARY_IN_QUOTES = /[^"\\$`]+/y;
const WORD_END = /[ \t\n;&|<>()]|$/y;

type Refusals = readonly (readonly [start: RegExp, advice: string])[];

const REFUSED_TOKENS: Refusals = [
  [/\|&/y, '|& is not supported: write 2>&1 |'],
  [/[()]/y, 'subshells and functions are not supported'],
  [/[0-9]?<</y, 'here-documents are not supported'],
  [/&>/y, '&> is not supported: write > FILE 2>&1'],
  [/~/y, '~ is not expanded: write the path in full, or quote it'],
];
const REFUSED_EXPANSIONS: Refusals = [
  [/`|\$\(/y, 'command substitution and arithmetic are not supported'],
  [/\$[\w{@*#!$-]/y, 'variables other than $? are not supported: write \\$ for a dollar sign'],
];

export class Scanner {
  private readonly text: string;
  private at = 0;
  private line = 1;

  constructor(script: string) {
    this.text = script.replace(/^\ufeff/, '').replaceAll('\r\n', '\n');
  }

  /** Undefined at the end of the script. */
  next(): Token | undefined {
    this.take(BLANKS);
    if (this.at === this.text.length) return undefined;
    const { line } = this;
    this.refuse(REFUSED_TOKENS);
    const operator = this.take(OPERATOR);
    return operator === undefined ? { line, word: this.word() } : { line, operator };
  }

  private word(): Word {
    const pieces: Piece[] = [];
    while (this.match(WORD_END) === undefined) {
      const { line } = this;
      if (this.match(/\$['"]/y)) throw new ShellSyntaxError(line, "$'...' is not supported");
      if (this.take(/"/y)) {
        pieces.push(...this.doubleQuoted(line));
      } else if (this.take(/'/y)) {
        const quoted = this.take(/[^']*'/y);
        if (quoted === undefined) throw new ShellSyntaxError(line, "a ' is never closed", true);
        pieces.push({ text: quoted.slice(0, -1), quoted: true });
      } else {
        pieces.push(this.piece(ORDINARY, /\\[^]/uy, false));
      }
    }
    return pieces;
  }

  private doubleQuoted(line: number): Piece[] {
    const pieces: Piece[] = [{ text: '', quoted: true }];
    while (!this.take(/"/y)) {
      if (this.at === this.text.length)
        throw new ShellSyntaxError(line, 'a " is never closed', true);
      pieces.push(this.piece(ORDINARY_IN_QUOTES, /\\[$`"\\\n]/y, true));
    }
    return pieces;
  }

  private piece(ordinary: RegExp, escape: RegExp, quoted: boolean): Piece {
    this.refuse(REFUSED_EXPANSIONS);
    if (this.match(/\\$/y)) throw new ShellSyntaxError(this.line, 'nothing follows a \\', true);
    if (this.take(/\$\?/y)) return 'status';
    const escaped = this.take(escape);
    if (escaped) return { text: escaped === '\\\n' ? '' : escaped.slice(1), quoted: true };
    return { text: this.take(ordinary) ?? this.text[this.at++], quoted };
  }

  private refuse(refusals: Refusals): void {
    for (const [start, advice] of refusals) {
      if (this.match(start)) throw new ShellSyntaxError(this.line, advice);
    }
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    return pattern.exec(this.text)?.[0];
  }

  private take(pattern: RegExp): string | undefined {
    const taken = this.match(pattern);
    if (taken === undefined) return undefined;
    this.at += taken.length;
    this.line += taken.split('\n').length - 1;
    return taken;
  }
}

/** The word without its quotes, and with no pattern expanded. */
export function wordText(word: Word, lastStatus: number): string {
  return word.map((piece) => (piece === 'status' ? lastStatus : piece.text)).join('');
}
