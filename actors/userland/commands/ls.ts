/** ls. It prints one name a line, as it does anywhere when a program reads its output. */
import { tolerating } from '../../../messages/errors';
import type { FileStatus } from '../../../messages/files';
import type { Task } from '../../../messages/bus/task';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import {
  compareTimes,
  FileType,
  fileType,
  isDevice,
  isDirectory,
  type Timestamp,
} from '../../../ufs/inode';
import { dateParts } from '../../../ufs/time';
import { formatSize } from '../../../ufs/sizes';
import { listNames } from '../libc/io';
import { isComponent, joinPath, sortedByName } from '../libc/paths';
import type { Options } from '../shell/arguments';
import type { Command, Invocation } from '../shell/command';
import { dateText, modeText, tabulate, typeMark } from '../shell/format';
import { accountName, flagNames } from '../shell/modes';

const HALF_YEAR_SECONDS = 182 * 86_400;
const TIME_FIELDS = { c: 'ctime', u: 'atime', U: 'birthtime' } as const;

export interface Entry {
  readonly name: string;
  readonly path: string;
  readonly status: FileStatus;
}

type Column = readonly [alignment: 'l' | 'r', cell: (status: FileStatus) => string];

export const ls: Command = {
  usage: '[-1AacdFhiLlnopRrSsTtUu] [FILE ...]',
  summary:
    'Lists files: -l in full, -o with flags, -i with inode numbers, -s with kilobytes held,\n' +
    '-a with dot files, -R whole trees, -t newest first, -S largest first.',
  walksTrees: true,
  run: (call) => new Listing(call, call.options('1AacdFhikLlnopRrSsTtUu')).listOperands(),
};

export class Listing {
  private readonly isLong: boolean;
  private readonly listed = new Set<string>();
  private hasPrinted = false;

  constructor(
    private readonly call: Invocation,
    private readonly options: Options,
  ) {
    this.isLong = options.has('ln');
  }

  *listOperands(): Task {
    const { options } = this;
    const paths = options.operands.length > 0 ? options.operands : ['.'];
    const follows = options.has('L') || !options.has('dFln');
    const entries = yield* this.examine('', sortedByName(paths, String), follows);
    const opens = ({ status }: Entry): boolean => isDirectory(status) && !options.has('d');
    yield* this.show(entries.filter((entry) => !opens(entry)));
    for (const entry of entries.filter(opens)) {
      this.listed.clear();
      yield* this.listTree(entry, paths.length > 1);
    }
  }

  *show(entries: readonly Entry[]): Task {
    const columns = this.columns();
    const rows: string[][] = [];
    for (const entry of entries) {
      rows.push([...columns.map(([, cell]) => cell(entry.status)), yield* this.label(entry)]);
    }
    yield* this.call.printAll(tabulate(rows, `${columns.map(([side]) => side).join('')}l`));
    this.hasPrinted ||= rows.length > 0;
  }

  private *listTree(root: Entry, isHeaded: boolean): Task {
    const waiting = [root];
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      const listing = this.listDirectory(next, isHeaded || next !== root);
      const entries = yield* this.call.attempt(next.path, listing);
      for (const entry of entries && this.options.has('R') ? entries.reverse() : []) {
        if (isDirectory(entry.status) && isComponent(entry.name)) waiting.push(entry);
      }
    }
  }

  /** Returns what it has shown. */
  private *listDirectory({ path, status }: Entry, isHeaded: boolean): Task<Entry[]> {
    const { call, options } = this;
    const identity = `${status.file.device}:${status.file.inode}`;
    if (this.listed.has(identity)) {
      yield* call.fail(`${path}: directory causes a cycle`);
      return [];
    }
    this.listed.add(identity);
    if (isHeaded) yield* call.printAll(this.hasPrinted ? [''] : []);
    if (isHeaded) yield* call.print(`${path}:`);
    this.hasPrinted = true;
    const all = yield* listNames(call.sys, path);
    const names = options.has('a') ? sortedByName(['.', '..', ...all], String) : all;
    const shown = names.filter((name) => options.has('Aa') || !name.startsWith('.'));
    const entries = yield* this.examine(path, shown, options.has('L'));
    if (options.has('lns')) {
      const sectors = entries.reduce((sum, entry) => sum + entry.status.sectors, 0);
      yield* call.print(`total ${kilobytes(sectors)}`);
    }
    yield* this.show(entries);
    return entries;
  }

  /** Finds the status of each name, and puts them in the order asked for. */
  private *examine(directory: string, names: readonly string[], follows: boolean): Task<Entry[]> {
    const { call, options } = this;
    const entries: Entry[] = [];
    for (const name of names) {
      const path = joinPath(directory, name);
      const followed = follows ? yield* tolerating(call.sys.stat({ path })) : undefined;
      const status = followed ?? (yield* call.attempt(path, call.sys.lstat({ path })));
      if (status) entries.push({ name, path, status });
    }
    const order = options.last('St');
    if (order === 'S') entries.sort((a, b) => b.status.size - a.status.size);
    if (order === 't')
      entries.sort((a, b) => compareTimes(this.timeOf(b.status), this.timeOf(a.status)));
    return options.has('r') ? entries.reverse() : entries;
  }

  private columns(): Column[] {
    const { options } = this;
    const account = (kind: 'user' | 'group', id: number): string =>
      `${options.has('n') ? id : accountName(kind, id)} `;
    const columns: [shown: boolean, ...Column][] = [
      [options.has('i'), 'r', ({ file }) => String(file.inode)],
      [options.has('s'), 'r', ({ sectors }) => String(kilobytes(sectors))],
      [this.isLong, 'l', (status) => `${modeText(status)} `],
      [this.isLong, 'r', ({ links }) => String(links)],
      [this.isLong, 'l', ({ uid }) => account('user', uid)],
      [this.isLong, 'l', ({ gid }) => account('group', gid)],
      [this.isLong && options.has('o'), 'l', ({ flags }) => flagNames(flags)],
      [this.isLong, 'r', (status) => this.sizeText(status)],
      [this.isLong, 'l', (status) => this.timeText(this.timeOf(status))],
    ];
    return columns.filter(([shown]) => shown).map(([, ...column]) => column);
  }

  private *label({ name, path, status }: Entry): Task<string> {
    const { call, options } = this;
    const isMarked = options.has('F') || (options.has('p') && isDirectory(status));
    const label = isMarked ? name + typeMark(status) : name;
    if (!this.isLong || fileType(status.mode) !== FileType.symlink) return label;
    return `${label} -> ${(yield* call.attempt(path, call.sys.readlink({ path }))) ?? ''}`;
  }

  private sizeText(status: FileStatus): string {
    if (isDevice(status)) return `0x${status.deviceNumber.toString(16)}`;
    return this.options.has('h') ? formatSize(status.size, 'column') : String(status.size);
  }

  private timeOf(status: FileStatus): Timestamp {
    const letter = this.options.last('cuU') as keyof typeof TIME_FIELDS | undefined;
    return status[letter ? TIME_FIELDS[letter] : 'mtime'];
  }

  private timeText({ seconds }: Timestamp): string {
    if (this.options.has('T')) return dateText(seconds);
    const { day, time, year } = dateParts(seconds);
    const isRecent = Math.abs(seconds - this.call.kernel.clock.seconds) < HALF_YEAR_SECONDS;
    return `${day} ${isRecent ? time.slice(0, 5) : year.padStart(5)}`;
  }
}

function kilobytes(sectors: number): number {
  return Math.ceil((sectors * SECTOR_BYTES) / 1024);
}
