/**
 * A run's messages, packed a page at a time. Past its limit it keeps the pages that are nearest to
 * the events of the story, and of the others only their number.
 */
import { ownFields } from '../../messages/narration/fields';
import type { Entry } from '../../messages/narration/narrator';
import type { Column, Gap, MessagePage, PageDetails, Party } from './data';
import type { Packer } from './pack';

const MAX_PAGE_MESSAGES = 4000;

interface KeptPage {
  readonly number: number;
  readonly page: MessagePage;
  readonly details: PageDetails;
  readonly span: Gap;
}

export class MessageLog {
  readonly parties: Party[] = [];
  readonly types: { name: string; count: number }[] = [];
  private readonly partyNumbers = new Map<string, number>();
  private readonly typeNumbers = new Map<string, number>();
  private readonly kept: KeptPage[] = [];
  private readonly dropped: (Gap & { firstPage: number; lastPage: number })[] = [];
  /** The numbers of the pages on which something notable happens, in order. */
  private readonly landmarks = [0];
  private readonly pageMessages: number;
  private pagesMade = 0;
  private boots = 0;
  private rows: { entry: Entry; from: number; to: number; type: number }[] = [];

  constructor(
    private readonly maxMessages: number,
    private readonly packer: Packer,
  ) {
    this.pageMessages = Math.min(MAX_PAGE_MESSAGES, Math.ceil(maxMessages / 100));
  }

  /** The pages so far, with the one that is not yet full. */
  pages(): { readonly page: MessagePage; readonly details: PageDetails }[] {
    return this.rows.length > 0 ? [...this.kept, this.packRows()] : this.kept;
  }

  get gaps(): readonly Gap[] {
    return this.dropped;
  }

  add(entry: Entry): void {
    const { event, sender, receiver } = entry;
    const [from, to] = [this.party(event.from, sender), this.party(event.to, receiver)];
    this.rows.push({ entry, from, to, type: this.type(entry.type) });
    if (this.rows.length === this.pageMessages) this.endPage();
  }

  /** The next message is one to keep, along with those around it. */
  markLandmark(): void {
    if (this.landmarks.at(-1) !== this.pagesMade) this.landmarks.push(this.pagesMade);
  }

  /** A new boot's processes have the old numbers, and are not the same processes. */
  beginBoot(): void {
    this.boots++;
    for (const address of this.partyNumbers.keys()) {
      if (/^process:[1-9]/.test(address)) this.partyNumbers.delete(address);
    }
  }

  private endPage(): void {
    this.kept.push(this.packRows());
    this.pagesMade++;
    this.rows = [];
    // Room is left for the page that is not yet full.
    if ((this.kept.length + 1) * this.pageMessages > this.maxMessages) this.dropRemotest();
  }

  private packRows(): KeptPage {
    const { rows, packer } = this;
    const [first, last] = [rows[0].entry.event, rows[rows.length - 1].entry.event];
    const span = { firstSeq: first.seq, startTime: first.time, count: rows.length };
    return {
      number: this.pagesMade,
      span: { ...span, lastSeq: last.seq, endTime: last.time },
      page: { ...span, ...packer.packColumns(this.columns()) },
      details: {
        texts: packer.pack(rows.map(({ entry }) => entry.text)),
        fields: packer.pack(rows.map(({ entry }) => ownFields(entry.event))),
      },
    };
  }

  /** Steps are small and alike, and so compress far better than the values would. */
  private columns(): Record<Column, number[]> {
    const { rows } = this;
    const events = rows.map(({ entry }) => entry.event);
    const steps = (field: 'time' | 'seq'): number[] =>
      events.map((event, row) => event[field] - events[Math.max(row - 1, 0)][field]);
    return {
      timeStep: steps('time'),
      seqStep: steps('seq'),
      cause: events.map(({ seq, cause }) => Math.max(0, seq - (cause ?? seq))),
      from: rows.map(({ from }) => from),
      to: rows.map(({ to }) => to),
      type: rows.map(({ type }) => type),
    };
  }

  private dropRemotest(): void {
    const landmarks = [...this.landmarks, this.pagesMade - 1];
    let next = 0;
    const distances = this.kept.map(({ number }) => {
      while (landmarks[next] < number) next++;
      return Math.min(landmarks[next] - number, number - (landmarks[next - 1] ?? -Infinity));
    });
    const [{ number, span }] = this.kept.splice(distances.indexOf(Math.max(...distances)), 1);
    const { dropped } = this;
    const at = dropped.findLastIndex(({ lastPage }) => lastPage < number) + 1;
    dropped.splice(at, 0, { ...span, firstPage: number, lastPage: number });
    this.joinGaps(at);
    this.joinGaps(at - 1);
  }

  private joinGaps(at: number): void {
    if (at < 0 || at + 1 >= this.dropped.length) return;
    const [gap, next] = this.dropped.slice(at, at + 2);
    if (gap.lastPage + 1 !== next.firstPage) return;
    const { firstPage, firstSeq, startTime } = gap;
    this.dropped.splice(at, 2, {
      ...next,
      firstPage,
      firstSeq,
      startTime,
      count: gap.count + next.count,
    });
  }

  private party(address: string, name: string): number {
    let number = this.partyNumbers.get(address);
    if (number === undefined)
      this.partyNumbers.set(
        address,
        (number = this.parties.push({ address, name, boot: this.boots }) - 1),
      );
    return number;
  }

  private type(name: string): number {
    let number = this.typeNumbers.get(name);
    if (number === undefined)
      this.typeNumbers.set(name, (number = this.types.push({ name, count: 0 }) - 1));
    this.types[number].count++;
    return number;
  }
}

export function gapAround(gaps: readonly Gap[], seq: number): Gap | undefined {
  return gaps.find(({ firstSeq, lastSeq }) => firstSeq <= seq && seq <= lastSeq);
}
