/** The dumpdates file: for each device and level, when it was last dumped. */
import { tolerating } from '../../../../messages/errors';
import { OpenFlag, type SystemCalls } from '../../../../messages/system-calls';
import type { Task } from '../../../../messages/bus/task';
import { concatBytes } from '../../../../ufs/bytes';
import { decodeText, encodeText } from '../../../../ufs/names';
import { calendarTime } from '../../../../ufs/time';
import { makeDirectories, OVERWRITE, readFile, writeFile } from '../../libc/io';
import { parentPath } from '../../libc/paths';
import { CommandError } from '../../shell/arguments';

export const DUMPDATES = '/etc/dumpdates';
const NAME_WIDTH = 32;

export interface DumpDate {
  readonly device: string;
  readonly level: number;
  readonly date: number;
}

/** Reads a date as ctime(3) writes it, in UTC. */
export function parseDate(text: string): number {
  const isCalendarTime = /^\w{3} \w{3} [ \d]?\d \d\d:\d\d:\d\d \d{4}$/.test(text);
  const millis = isCalendarTime ? Date.parse(`${text} UTC`) : NaN;
  if (Number.isNaN(millis))
    throw new CommandError(`bad time "${text}": write it as "${calendarTime(0)}"`);
  return millis / 1000;
}

export function* readDates(sys: SystemCalls, path: string): Task<DumpDate[]> {
  const text = decodeText(concatBytes((yield* tolerating(readFile(sys, path), 'ENOENT')) ?? []));
  return text.split('\n').flatMap((line, index) => {
    if (line.trim() === '') return [];
    const parts = /^(.*?) +(\d) (.{24})$/.exec(line);
    if (!parts) throw new CommandError(`${path}: line ${index + 1}: unknown format`);
    return [{ device: parts[1], level: Number(parts[2]), date: parseDate(parts[3]) }];
  });
}

/** The latest dump at a lower level, since which this one takes the changes. */
export function baseOf(
  dates: readonly DumpDate[],
  device: string,
  level: number,
): DumpDate | undefined {
  const lower = dates.filter((earlier) => earlier.device === device && earlier.level < level);
  return lower.sort((a, b) => a.date - b.date).at(-1);
}

/** The file is replaced whole, so neither a crash nor a full volume loses the older dates. */
export function* recordDate(sys: SystemCalls, path: string, latest: DumpDate, pid: number): Task {
  const dates = yield* readDates(sys, path);
  const others = dates.filter(
    ({ device, level }) => device !== latest.device || level !== latest.level,
  );
  const lines = [...others, latest].map(
    ({ device, level, date }) => `${device.padEnd(NAME_WIDTH)} ${level} ${calendarTime(date)}\n`,
  );
  const draft = `${path}.${pid}`;
  yield* makeDirectories(sys, parentPath(path));
  try {
    yield* writeFile(sys, draft, encodeText(lines.join('')), OVERWRITE | OpenFlag.O_SYNC);
    yield* sys.rename({ path: draft, target: path });
  } finally {
    yield* tolerating(sys.unlink({ path: draft }));
  }
}
