/**
 * Turns what a command prints into marks. Its standard output is a FIFO, which is emptied before
 * each of its file calls is served. So a mark has its true place among the calls.
 */
import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { hostCode } from '../../../boot/host/errors';
import { decodeText } from '../../../ufs/names';

/** A command that prints much and makes no call must not wait long on a full FIFO. */
const POLL_MILLISECONDS = 2;
/** Each mark costs a check of every tree that is possible then, so a longer burst is one mark. */
const MOST_LINES_APART = 16;

export class Printed {
  private readonly fd: number;
  private readonly buffer = Buffer.alloc(2 ** 16);
  private readonly timer: NodeJS.Timeout;
  private unmarked: Buffer[] = [];

  constructor(
    readonly path: string,
    private readonly mark: (text: string) => void,
  ) {
    execFileSync('mkfifo', [path]);
    this.fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    this.timer = setInterval(() => this.drain(), POLL_MILLISECONDS);
  }

  /** Marks all that has been printed since the last time, a line at a time. */
  catchUp(): void {
    this.drain();
    if (this.unmarked.length === 0) return;
    const text = decodeText(Buffer.concat(this.unmarked));
    this.unmarked = [];
    const lines = text.split(/(?<=\n)/, MOST_LINES_APART + 1);
    for (const piece of lines.length > MOST_LINES_APART ? [text] : lines) this.mark(piece);
  }

  close(): void {
    clearInterval(this.timer);
    closeSync(this.fd);
  }

  /** The buffer is as large as the FIFO, so one read gets all that had been written. */
  private drain(): void {
    try {
      const length = readSync(this.fd, this.buffer);
      if (length > 0) this.unmarked.push(Buffer.from(this.buffer.subarray(0, length)));
    } catch (error) {
      if (hostCode(error) !== 'EAGAIN') throw error;
    }
  }
}
