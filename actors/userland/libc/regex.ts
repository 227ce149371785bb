/** POSIX regular expressions, as JavaScript's. */
import { ToolError } from '../../../ufs/flags';

export interface RegexOptions {
  readonly syntax: 'basic' | 'extended' | 'fixed';
  /** How much of a line must match. */
  readonly extent: 'part' | 'word' | 'line';
  readonly ignoresCase: boolean;
}

const BAD_PATTERN_STATUS = 2;
/** A bracket expression, an escape, or any other character. */
const TOKEN = /\[\^?\]?(?:\[:\w+:\]|[^\]])*\]|\\[^]|[^]/gu;
/** In a basic expression these are plain, and a backslash makes them special. */
const EXTENDED_ONLY = /^\\?[(){}|+?]$/;
const CLASSES = new Map(
  Object.entries({
    alpha: 'A-Za-z',
    digit: '0-9',
    alnum: 'A-Za-z0-9',
    upper: 'A-Z',
    lower: 'a-z',
    space: '\\s',
    blank: ' \\t',
    xdigit: '0-9A-Fa-f',
    punct: '!-/:-@\\[-`{-~',
    print: ' -~',
    graph: '!-~',
    cntrl: '\\x00-\\x1f\\x7f',
  }),
);

/** Matches what any of the patterns does. Throws `ToolError` for one that is malformed. */
export function toRegExp(patterns: readonly string[], options: RegexOptions): RegExp {
  const { syntax, extent, ignoresCase } = options;
  const any = patterns
    .map((pattern) => (syntax === 'fixed' ? escaped(pattern) : translated(pattern, syntax)))
    .join('|');
  const source = { part: any, word: `(?<!\\w)(?:${any})(?!\\w)`, line: `^(?:${any})$` }[extent];
  try {
    return new RegExp(source, ignoresCase ? 'is' : 's');
  } catch {
    throw new ToolError(`${patterns.join(' ')}: not a regular expression`, BAD_PATTERN_STATUS);
  }
}

function escaped(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

function translated(pattern: string, syntax: 'basic' | 'extended'): string {
  return pattern.replace(TOKEN, (token, at: number) => {
    if (token.length > 1 && token.startsWith('[')) return bracketed(token);
    if (token === '\\<' || token === '\\>') return '\\b';
    if (token === '*' && (at === 0 || pattern.slice(0, at) === '^')) return '\\*';
    if (syntax === 'basic' && EXTENDED_ONLY.test(token))
      return token.length > 1 ? token[1] : `\\${token}`;
    return token;
  });
}

/** Inside brackets, POSIX has named classes, and takes a backslash or a first `]` as it is. */
function bracketed(token: string): string {
  const inside = token.slice(1, -1).replace(/\[:(\w+):\]|[\\\]]/g, (whole, name?: string) => {
    const members = name === undefined ? `\\${whole}` : CLASSES.get(name);
    if (members === undefined)
      throw new ToolError(`${whole}: no such character class`, BAD_PATTERN_STATUS);
    return members;
  });
  return `[${inside}]`;
}
