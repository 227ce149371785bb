/** Text as editors save it. Every fstab and script comes through here. */
import { InputError } from '../../messages/host-errors';

const NON_BREAKING_SPACES = /[\u00a0\u2007\u202f]/g;
/** Byte-order marks, which turn up in the middle where files were joined, and their kin. */
const INVISIBLE = /[\ufeff\u200b\u2060]/g;

/**
 * Decodes UTF-8, UTF-16 with or without a mark, or failing those Latin-1 as Windows extends it.
 * Lines then end in a newline alone, and a file's non-breaking spaces are plain ones.
 */
export function cleanText(input: string | Uint8Array, name: string): string {
  const text = (typeof input === 'string' ? input : decode(input).replace(NON_BREAKING_SPACES, ' '))
    .replace(INVISIBLE, '')
    .replace(/\r*\n|\r/g, '\n');
  const zero = text.indexOf('\0');
  if (zero >= 0) {
    const line = text.slice(0, zero).split('\n').length;
    throw new InputError(`${name}: line ${line}: not a text file: it has a zero byte`);
  }
  // DOS marked the end of a file with a control-Z.
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}

function decode(bytes: Uint8Array): string {
  const wide = wideEncoding(bytes);
  if (wide) return new TextDecoder(wide).decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

/** Without a mark, UTF-16 shows in the zero half of each ASCII character. */
export function wideEncoding(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const sample = bytes.subarray(0, 4096);
  const zeros = [0, 0];
  sample.forEach((byte, at) => (zeros[at % 2] += Number(byte === 0)));
  if (Math.max(...zeros) <= sample.length / 4) return undefined;
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}
