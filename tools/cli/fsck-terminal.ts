/** The operator's side of `bgfsck fsck_ffs`: its lines, its questions, and a progress bar. */
import { fstatSync } from 'node:fs';
import type { Operator, PassName } from '../../actors/fsck-ffs/offline';
import { readCharacter } from '../../boot/host/question';
import { writeOut } from './output';
import { ProgressBar } from './progress-bar';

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

function readLine(): string | undefined {
  for (let line = ''; ;) {
    const character = readCharacter();
    if (character === undefined) return line || undefined;
    if (character === '\n') return line;
    line += character;
  }
}
