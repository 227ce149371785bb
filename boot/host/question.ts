/** Reading from standard input without returning to the event loop, for fsck, whose passes cannot wait. */
import { readSync } from 'node:fs';
import { hostCode } from './errors';

const POLL_MILLISECONDS = 20;
const [CONTROL_C, CONTROL_D] = ['\x03', '\x04'];
const ERASE_LINE = '\r\x1b[K';

/** Waits for one byte, so that no later answer is taken. Undefined once the input has ended. */
export function readCharacter(): string | undefined {
  const byte = new Uint8Array(1);
  for (;;) {
    try {
      return readSync(0, byte) === 0 ? undefined : String.fromCharCode(byte[0]);
    } catch (error) {
      if (hostCode(error) !== 'EAGAIN') return undefined;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MILLISECONDS);
    }
  }
}

/**
 * Reads a line from a terminal in raw mode, and then erases it, since fsck repeats the question with
 * its answer. Undefined for Ctrl-C or Ctrl-D.
 */
export function readAnswer(prompt: string, write: (text: string) => void): string | undefined {
  for (let line = ''; ;) {
    write(`${ERASE_LINE}${prompt}${line}`);
    const key = readCharacter();
    if (key === undefined || key === CONTROL_C || key === CONTROL_D) {
      write('^C\n');
      return undefined;
    }
    if (key === '\r' || key === '\n') {
      write(ERASE_LINE);
      return line;
    }
    if (key === '\x7f' || key === '\b') line = line.slice(0, -1);
    else if (/[ -~]/.test(key)) line += key;
  }
}
