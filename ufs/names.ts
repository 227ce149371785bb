/**
 * Names are bytes. To keep them pleasant to handle they travel as strings: UTF-8 is decoded, and
 * each byte that is not part of valid UTF-8 becomes the lone surrogate U+DC00 + byte. Every byte
 * sequence survives the round trip.
 */

const ESCAPE_BASE = 0xdc00;
/** Up to this length, a loop is quicker than a call to the encoder or the decoder. */
const SHORT_BYTES = 64;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const NOT_ASCII = /[\u0080-\uffff]/;
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029]/gu;

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export function encodeText(text: string): Uint8Array {
  if (text.length <= SHORT_BYTES && !NOT_ASCII.test(text)) return encodeAscii(text);
  if (!ESCAPED_BYTE.test(text)) return encoder.encode(text);
  const pieces = text.split(ESCAPED_BYTE);
  return Uint8Array.from(
    pieces.flatMap((piece, index) =>
      index % 2 === 1 ? [piece.charCodeAt(0) - ESCAPE_BASE] : [...encoder.encode(piece)],
    ),
  );
}

function encodeAscii(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

export function decodeText(bytes: Uint8Array, start = 0, end = bytes.length): string {
  if (end - start > SHORT_BYTES) {
    const whole = decoder.decode(bytes.subarray(start, end));
    if (!whole.includes('\ufffd')) return whole;
  }
  let text = '';
  for (let at = start; at < end;) {
    const length = sequenceLength(bytes, at, end);
    if (length > 1) text += decoder.decode(bytes.subarray(at, at + length));
    else text += String.fromCharCode(length === 1 ? bytes[at] : ESCAPE_BASE + bytes[at]);
    at += length || 1;
  }
  return text;
}

/** The length of the valid UTF-8 sequence at `at`, or 0 if there is none. */
function sequenceLength(bytes: Uint8Array, at: number, end: number): number {
  const lead = bytes[at];
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (at + length > end) return 0;
  // The second byte's range rules out overlong forms, surrogates and values past U+10FFFF.
  const lowest = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const highest = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  if (bytes[at + 1] < lowest || bytes[at + 1] > highest) return 0;
  for (let next = 2; next < length; next++) if ((bytes[at + next] & 0xc0) !== 0x80) return 0;
  return length;
}

export function byteLength(text: string): number {
  return NOT_ASCII.test(text) ? encodeText(text).length : text.length;
}

/** The one spelling that a name has once it has been stored and read back. */
export function canonicalText(text: string): string {
  return NOT_ASCII.test(text) ? decodeText(encodeText(text)) : text;
}

/** The text as it is safe to show on a terminal: control characters and stray bytes in octal. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) =>
    Array.from(encodeText(character), (byte) => `\\${byte.toString(8).padStart(3, '0')}`).join(''),
  );
}
