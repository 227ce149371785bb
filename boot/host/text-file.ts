/** Reading an fstab or a script, which may be a pipe, or a mistake such as /dev/zero. */
import { closeSync, openSync, readSync } from 'node:fs';
import { hostCode, onHostFile } from './errors';

const STANDARD_INPUT = 0;

/** Reads no more than one byte past `limitBytes`, which is enough for the caller to refuse it. */
export function readAtMost(path: string, limitBytes: number): Uint8Array {
  return onHostFile(path, () => {
    const fd = open(path);
    try {
      const bytes = new Uint8Array(limitBytes + 1);
      let length = 0;
      for (let count = 1; count > 0 && length < bytes.length; length += count) {
        count = readSync(fd, bytes, length, bytes.length - length, null);
      }
      return bytes.subarray(0, length);
    } finally {
      if (fd !== STANDARD_INPUT) closeSync(fd);
    }
  });
}

function open(path: string): number {
  try {
    return openSync(path, 'r');
  } catch (error) {
    // A parent that is a Node program gives a socket as the input, and Linux will not reopen that.
    if (path === '/dev/stdin' && hostCode(error) === 'ENXIO') return STANDARD_INPUT;
    throw error;
  }
}
