/** Times on a volume, as the BSD tools print them, in UTC. */

export interface DateParts {
  readonly weekday: string;
  /** `Feb  3` */
  readonly day: string;
  readonly time: string;
  readonly year: string;
}

/** The files that a check reports were mostly changed in the same second. */
let last: { readonly seconds: number; readonly parts: DateParts } | undefined;

/** A damaged inode can hold a time that no calendar reaches. It shows as question marks. */
export function dateParts(seconds: number): DateParts {
  if (last?.seconds === seconds) return last.parts;
  const date = new Date(seconds * 1000);
  const text = Number.isNaN(date.getTime()) ? '???, ?? ??? ???? ??:??:??' : date.toUTCString();
  const [weekday, day, month, year, time] = text.split(/,? /);
  last = { seconds, parts: { weekday, day: `${month} ${day.replace(/^0/, ' ')}`, time, year } };
  return last.parts;
}

/** As ctime(3) has it: `Sun Feb  3 04:05:06 2002`. */
export function calendarTime(seconds: number): string {
  const { weekday, day, time, year } = dateParts(seconds);
  return `${weekday} ${day} ${time} ${year}`;
}
