/** Commands that print their arguments. */
import { decodeText } from '../../../ufs/names';
import { CommandError, UsageError } from '../shell/arguments';
import type { Command, CommandTable } from '../shell/command';

const ESCAPES: Record<string, string> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};
const ECHO_ESCAPE = /\\(0[0-7]{0,3}|x[\da-f]{1,2}|[abefnrtv\\])/gi;
const PRINTF_ESCAPE = /\\([0-7]{1,3}|x[\da-f]{1,2}|[abefnrtv\\])/gi;
const CONVERSION = /(%[-0]?\d{0,7}[^]?)/;
const RADIX: Record<string, number> = { d: 10, i: 10, u: 10, o: 8, x: 16 };

function expandEscapes(text: string, escape: RegExp): string {
  return text.replace(escape, (whole, code: string) => {
    if (code === '\\') return code;
    if (!/^(\d|x.)/.test(code)) return ESCAPES[code] ?? whole;
    const byte = code.startsWith('x') ? parseInt(code.slice(1), 16) : parseInt(code, 8);
    return decodeText(Uint8Array.of(byte));
  });
}

/** What `echo` prints for these arguments. */
export function echoText(args: readonly string[]): string {
  const flags = /^-[ne]+$/.test(args.at(0) ?? '') ? args[0] : '';
  const text = args.slice(flags === '' ? 0 : 1).join(' ');
  return (
    (flags.includes('e') ? expandEscapes(text, ECHO_ESCAPE) : text) +
    (flags.includes('n') ? '' : '\n')
  );
}

const echo: Command = {
  usage: '[-ne] [TEXT ...]',
  summary: 'Prints its arguments. -n leaves out the newline, and -e expands \\n and its kin.',
  run: (call) => call.write(echoText(call.args)),
};

function convert(conversion: string, values: string[]): string {
  if (conversion === '%%') return '%';
  const parts = /^%([-0]?)(\d*)([sdiuox])$/.exec(conversion);
  if (!parts) throw new CommandError(`${conversion}: illegal format`);
  const [, flag, width, letter] = parts;
  let text = values.shift() ?? '';
  if (letter !== 's') {
    if (!/^-?\d*$/.test(text) || text === '-')
      throw new CommandError(`${text}: expected numeric value`);
    text = BigInt(text).toString(RADIX[letter]);
  }
  if (flag === '-') return text.padEnd(Number(width));
  if (flag === '0' && text.startsWith('-'))
    return `-${text.slice(1).padStart(Number(width) - 1, '0')}`;
  return text.padStart(Number(width), flag || ' ');
}

const printf: Command = {
  usage: 'FORMAT [VALUE ...]',
  summary: 'Prints values by a format with %s, %d, %o, %x and escapes such as \\n and \\377.',
  *run(call) {
    if (call.args.length === 0) throw new UsageError('missing format');
    const [format, ...values] = call.args;
    const pieces = format.split(CONVERSION);
    let left: number;
    do {
      left = values.length;
      const texts = pieces.map((piece, index) =>
        index % 2 === 0 ? expandEscapes(piece, PRINTF_ESCAPE) : convert(piece, values),
      );
      yield* call.write(texts.join(''));
    } while (values.length > 0 && values.length < left);
  },
};

export const TEXT_COMMANDS: CommandTable = { echo, printf };
