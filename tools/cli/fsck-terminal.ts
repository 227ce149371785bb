/** The operator's side of `bgfsck fsck_ffs`: its lines, its questions, and a progress bar. */
import { fstatSync, readSync } from 'node:fs';
import type { Operator, PassName } from '../../actors/fsck-ffs/offline';
import { hostCode } from '../../boot/host/errors';
import { writeOut } from './output';
import { ProgressBar } from './progress-bar';

const POLL_MILLISECONDS = 20;

export class FsckTerminal implements Operator {
  private readonly bar = new ProgressBar();
  private pass: PassName = '1';

  constructor(private readonly showsText: boolean) {}

  print(line: string): void {
    if (!this.showsText) return;
    this.hideProgress();
    writeOut(`${line}\n`);
  }

  /** Answers may come from a pipe too. Once the input has ended, each is no. */
  ask(question: string): boolean {
    for (;;) {
      writeOut(`${question}? [yn] `);
      const answer = readLine()?.trim().toLowerCase();
      if (answer === undefined || !fstatSync(0).isCharacterDevice())
        writeOut(`${answer?.startsWith('y') ? 'yes' : 'no'}\n`);
      if (answer === undefined || answer.startsWith('n')) return false;
      if (answer.startsWith('y')) return true;
    }
  }

  beginPass(pass: PassName): void {
    this.pass = pass;
  }

  showProgress(fraction: number): void {
    this.bar.show(`Phase ${this.pass}`, fraction);
  }

  hideProgress(): void {
    this.bar.hide();
  }
}

/** Byte by byte, so that no later answer is taken. */
function readLine(): string | undefined {
  const byte = new Uint8Array(1);
  let line = '';
  for (;;) {
    try {
      if (readSync(0, byte) === 0) return line || undefined;
    } catch (error) {
      if (hostCode(error) !== 'EAGAIN') return undefined;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MILLISECONDS);
      continue;
    }
    if (byte[0] === 0x0a) return line;
    line += String.fromCharCode(byte[0]);
  }
}
