/**
 * Standard output and standard error, written synchronously: a run never returns to the event
 * loop, so a stream would hold all of its output in memory and never notice a closed pipe.
 */
import { writeSync } from 'node:fs';
import { hostCode, onHostFile } from '../../boot/host/errors';
import { encodeText, printable } from '../../ufs/names';

/** What a shell reports for a command that SIGPIPE ended. */
const BROKEN_PIPE_STATUS = 141;
const BATCH_CHARACTERS = 2 ** 16;
const pause = new Int32Array(new SharedArrayBuffer(4));
let outlivesReader = false;

/** For a run that has files to finish: when its reader goes away, it carries on in silence. */
export function outliveReader(): void {
  outlivesReader = true;
}

export function readerHasGone(): void {
  if (!outlivesReader) process.exit(BROKEN_PIPE_STATUS);
}

export function writeOut(data: string | Uint8Array): void {
  onHostFile('standard output', () => write(1, data));
}

export function writeError(data: string | Uint8Array): void {
  onHostFile('standard error', () => write(2, data));
}

/** One line of ours on standard error: a note, a warning or the cause of a failure. */
export function tell(text: string): void {
  writeError(`bgfsck: ${printable(text)}\n`);
}

function write(fd: number, data: string | Uint8Array): void {
  const bytes = typeof data === 'string' ? encodeText(data) : data;
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (error) {
      if (hostCode(error) === 'EPIPE') {
        readerHasGone();
        return;
      }
      if (hostCode(error) !== 'EAGAIN') throw error;
      Atomics.wait(pause, 0, 0, 1);
    }
  }
}

/** Gathers short pieces of standard output, too many for a system call each, into long writes. */
export class BatchedOutput {
  private text = '';

  readonly write = (text: string): void => {
    this.text += text;
    if (this.text.length >= BATCH_CHARACTERS) this.flush();
  };

  flush(): void {
    const { text } = this;
    this.text = '';
    writeOut(text);
  }
}
