/** Runs the user's check on copies of crash states, several at a time, and presents its failures. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { InputError } from '../../../boot';
import { hostCode, onHostFile } from '../../../boot/host/errors';
import { isSystemError } from '../../../messages/errors';
import { encodeText, printable } from '../../../ufs/names';
import { NotUfsError } from '../../../ufs/probe';
import { DamageError } from '../../../ufs/reader';
import type { Exhibit, Failure, Harness } from '../harness';
import type { Crash } from '../options';
import { copyOut } from './copy-out';
import { WORK, type WorkPlace } from './on-machine';
import { Runner } from './runner';
import type { Scratch } from './scratch';

export interface CheckerOptions {
  readonly command: string;
  readonly jobs: number;
  readonly limitSeconds: number;
  /** Go on however many checks run out of time. */
  readonly keepGoing?: boolean;
  /** The folder in which each violation gets one of its own. */
  readonly save?: string;
}

interface Slot {
  readonly folder: string;
  readonly runner: Runner;
}

export const MOST_LATE_CHECKS = 5;
const MOST_MARK_CHARACTERS = 60;
const MOST_LINES_SHOWN = 12;

export class Checker implements Harness {
  /** The setup finds this out, before any check. */
  place: WorkPlace = { device: '', path: WORK };
  private lateRuns = 0;
  private readonly slots: Slot[] = [];
  private readonly idle: Slot[] = [];
  /** Checks that wait for a slot, and behind them the search. */
  private readonly waiting: ((slot: Slot) => void)[] = [];
  private onRoom: (() => void) | undefined;
  /** A fault of the host's or of ours, which the explorer would take for the check's verdict. */
  private fault: { readonly error: unknown } | undefined;

  constructor(
    private readonly scratch: Scratch,
    private readonly options: CheckerOptions,
  ) {}

  get isSpent(): boolean {
    return !this.options.keepGoing && this.lateRuns >= MOST_LATE_CHECKS;
  }

  /** A complaint is one line about how the command ended, and then its output. */
  readonly check = async (crash: Crash): Promise<string | undefined> => {
    const slot = await this.take();
    try {
      const complaint = layOut(crash, this.place, slot.folder);
      if (complaint !== undefined)
        rmSync(join(slot.folder, 'files'), { recursive: true, force: true });
      return complaint ?? (await this.runIn(slot));
    } catch (error) {
      this.fault ??= { error };
      throw error;
    } finally {
      this.give(slot);
    }
  };

  async admit(): Promise<void> {
    if (this.idle.length === 0 && this.slots.length === this.options.jobs) {
      await new Promise<void>((resolve) => (this.onRoom = resolve));
    }
    this.throwAnyFault();
  }

  describeMark(text: string): string {
    const line = text.trimEnd().split('\n').at(-1) ?? '';
    const isLong = line.length > MOST_MARK_CHARACTERS;
    return `printing '${isLong ? `${line.slice(0, MOST_MARK_CHARACTERS)}...` : line}'`;
  }

  exhibit(state: number, failure: Failure): Exhibit {
    const { save } = this.options;
    const text = stripVTControlCharacters(failure.text).replaceAll('\t', ' ').trimEnd();
    const [detail, ...output] = text.split(/\r?\n/).map(printable);
    const extent = output.length > MOST_LINES_SHOWN ? 'last lines were' : 'output was';
    const sentences = [
      ...(output.length > 0 ? [`The check's ${extent}:`] : []),
      ...output.slice(-MOST_LINES_SHOWN).map((line) => `| ${line}`),
    ];
    if (save === undefined) return { detail, sentences };
    const folder = newFolder(join(save, `${state}`));
    layOut(failure.crash, this.place, folder);
    onHostFile(folder, () => writeFileSync(join(folder, 'check.log'), failure.text));
    return { detail, sentences: [...sentences, `Saved in ${printable(folder)}`] };
  }

  throwAnyFault(): void {
    if (this.fault) throw this.fault.error;
  }

  close(): void {
    for (const { runner } of this.slots) runner.close();
  }

  private async runIn({ runner }: Slot): Promise<string | undefined> {
    const { status, isLate, output } = await runner.run();
    if (status === 0) return undefined;
    if (!isLate) return `exit status ${status}\n${output}`;
    this.lateRuns++;
    return `still running after ${this.options.limitSeconds} s\n${output}`;
  }

  private take(): Slot | Promise<Slot> {
    const slot = this.idle.pop();
    if (slot) return slot;
    if (this.slots.length < this.options.jobs) return this.newSlot();
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  private give(slot: Slot): void {
    const next = this.waiting.shift();
    if (next) {
      next(slot);
    } else {
      this.idle.push(slot);
      this.onRoom?.();
    }
  }

  private newSlot(): Slot {
    const { command, limitSeconds } = this.options;
    const folder = this.scratch.folder(`check-${this.slots.length + 1}`);
    const runner = new Runner({
      command,
      directory: join(folder, 'files'),
      leftovers: [join(folder, 'files'), join(folder, 'output')],
      folder,
      limitSeconds,
      environment: { BGFSCK_OUTPUT: join(folder, 'output') },
    });
    this.slots.push({ folder, runner });
    return { folder, runner };
  }
}

/** Makes `files` and `output` in the folder. Returns a complaint if the volume is too damaged. */
function layOut(
  { disks, marks }: Crash,
  { device, path }: WorkPlace,
  folder: string,
): string | undefined {
  const [files, output] = [join(folder, 'files'), join(folder, 'output')];
  onHostFile(output, () => writeFileSync(output, encodeText(marks.join(''))));
  try {
    copyOut(disks[device], path, files);
    return undefined;
  } catch (error) {
    if (isSystemError(error)) throw new InputError(`${files}: ${error.message}`);
    if (!(error instanceof DamageError || error instanceof NotUfsError)) throw error;
    return `the files cannot be read: ${error.message}`;
  }
}

/** What an earlier run has saved under this name stays, and the new folder gets a suffix. */
function newFolder(wanted: string): string {
  return onHostFile(wanted, () => {
    try {
      mkdirSync(wanted);
      return wanted;
    } catch (error) {
      if (hostCode(error) !== 'EEXIST') throw error;
      return mkdtempSync(`${wanted}-`);
    }
  });
}
