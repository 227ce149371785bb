/** Checks of what a caller passes, where a C type would have ruled the value out. */
import { SystemError } from '../../messages/errors';
import { byteLength, canonicalText } from '../../ufs/names';

export const MAX_ID = 0xffff_ffff;

/** An offset, a length or a number of something: whole, not negative, and exact. */
export function requireCount(value: number, highest = Number.MAX_SAFE_INTEGER): number {
  if (!Number.isInteger(value) || value < 0 || value > highest) throw new SystemError('EINVAL');
  return value;
}

/** Text in the one spelling that it will have on the disk. */
export function storableText(text: string, maxBytes: number): string {
  if (text.includes('\0')) throw new SystemError('EINVAL');
  if (isLongerThan(text, maxBytes)) throw new SystemError('ENAMETOOLONG');
  return canonicalText(text);
}

export function isLongerThan(text: string, bytes: number): boolean {
  // No UTF-16 unit takes more than three bytes, so most text need not be measured.
  return text.length * 3 > bytes && byteLength(text) > bytes;
}
