/** Times on a volume, as the BSD tools print them, in UTC. */

export interface DateParts {
  readonly weekday: string;
  /** `Feb  3` */
  readonly day: string;
  readonly time: string;
  readonly year: string;
}

/** A damaged inode can hold a time that no calendar reaches. It shows as question marks. */
export function dateParts(seconds: number): DateParts {
  const date = new Date(seconds * 1000);
  const text = Number.isNaN(date.getTime()) ? '???, ?? ??? ???? ??:??:??' : date.toUTCString();
  const [weekday, day, month, year, time] = text.split(/,? /);
  return { weekday, day: `${month} ${day.replace(/^0/, ' ')}`, time, year };
}

/** As ctime(3) has it: `Sun Feb  3 04:05:06 2002`. */
export function calendarTime(seconds: number): string {
  const { weekday, day, time, year } = dateParts(seconds);
  return `${weekday} ${day} ${time} ${year}`;
}
