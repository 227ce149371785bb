/** A run's messages, as columns. An index counts those that the report has; a `seq` is the trace's. */
import { RecentMap } from '../../../messages/narration/recent';
import {
  COLUMN_TYPES,
  type MessagePage,
  type Packed,
  type Party,
  type RunData,
  type RunDetails,
} from '../data';
import { countBelow } from './search';
import { unpack, unpackBytes } from './unpack';

export const NONE = -1;
const CACHED_PAGES = 32;

export interface Message {
  readonly index: number;
  readonly seq: number;
  readonly time: number;
  readonly from: Party;
  readonly to: Party;
  readonly type: string;
  readonly text: string;
}

export class Messages {
  readonly count: number;
  readonly seqs: Float64Array;
  readonly times: Float64Array;
  readonly from: Uint32Array;
  readonly to: Uint32Array;
  readonly types: Uint32Array;
  /** The index of each message's cause, and of its reply, or `NONE`. */
  readonly causes: Int32Array;
  readonly replies: Int32Array;
  /** How far back the trace puts each cause, whether the report has it or not. */
  readonly causeDistances: Uint32Array;
  private readonly pageStarts: number[] = [];
  private readonly unpacked = new RecentMap<string, Promise<unknown>>(CACHED_PAGES);

  private constructor(
    readonly data: RunData,
    private readonly details: () => RunDetails,
  ) {
    let count = 0;
    for (const page of data.pages) {
      this.pageStarts.push(count);
      count += page.count;
    }
    this.count = count;
    [this.seqs, this.times] = [0, 0].map(() => new Float64Array(count));
    [this.from, this.to, this.types, this.causeDistances] = [0, 0, 0, 0].map(
      () => new Uint32Array(count),
    );
    [this.causes, this.replies] = [0, 0].map(() => new Int32Array(count).fill(NONE));
  }

  static async load(data: RunData, details: () => RunDetails): Promise<Messages> {
    const messages = new Messages(data, details);
    await Promise.all(
      data.pages.map(async (page, number) =>
        messages.readColumns(page, messages.pageStarts[number], await unpackBytes(page.columns)),
      ),
    );
    messages.link();
    return messages;
  }

  /** The last message at or before `seq`, or else the first. */
  indexAt(seq: number): number {
    return Math.max(0, countBelow(this.seqs, seq + 1) - 1);
  }

  indexOf(seq: number | null | undefined): number {
    const index = this.indexAt(seq ?? NaN);
    return this.seqs[index] === seq ? index : NONE;
  }

  /** From the first cause down to `index` itself. */
  chainTo(index: number): number[] {
    const chain: number[] = [];
    for (let at = index; at !== NONE; at = this.causes[at]) chain.unshift(at);
    return chain;
  }

  /** The call by a process, fsck included, that a message comes of. */
  systemCallOf(index: number): number {
    const { parties } = this.data;
    const isCall = (at: number): boolean =>
      parties[this.to[at]].address === 'vfs-gate' &&
      /^(process|fsck)/.test(parties[this.from[at]].address);
    return this.chainTo(index).find(isCall) ?? NONE;
  }

  effectsOf(index: number): number[] {
    const effects: number[] = [];
    for (let at = index; (at = this.causes.indexOf(index, at + 1)) !== NONE;) effects.push(at);
    return effects;
  }

  async get(index: number): Promise<Message> {
    const { parties, types } = this.data;
    const { start, texts } = await this.textsAround(index);
    return {
      index,
      seq: this.seqs[index],
      time: this.times[index],
      from: parties[this.from[index]],
      to: parties[this.to[index]],
      type: types[this.types[index]].name,
      text: texts[index - start],
    };
  }

  getAll(indexes: readonly number[]): Promise<Message[]> {
    return Promise.all(indexes.map((index) => this.get(index)));
  }

  /** The texts of a whole page, and the index of the first. */
  async textsAround(index: number): Promise<{ start: number; texts: string[] }> {
    const page = this.pageOf(index);
    const texts = await this.cached(`texts ${page}`, this.details().pages[page].texts);
    return { start: this.pageStarts[page], texts };
  }

  async fieldsOf(index: number): Promise<Record<string, unknown>> {
    const page = this.pageOf(index);
    const fields = await this.cached(`fields ${page}`, this.details().pages[page].fields);
    return fields[index - this.pageStarts[page]];
  }

  private pageOf(index: number): number {
    return countBelow(this.pageStarts, index + 1) - 1;
  }

  private cached<Value>(key: string, packed: Packed<Value>): Promise<Value> {
    const value = this.unpacked.get(key) ?? unpack(packed);
    this.unpacked.set(key, value);
    return value as Promise<Value>;
  }

  private readColumns(page: MessagePage, start: number, bytes: ArrayBuffer): void {
    const { count, layout } = page;
    const [timeSteps, seqSteps, causeDistances, from, to, types] = layout.map(
      ({ type, offset }) => new COLUMN_TYPES[type](bytes, offset, count),
    );
    const [times, seqs] = [this.times, this.seqs].map((all) => all.subarray(start, start + count));
    accumulate(times, page.startTime, timeSteps);
    accumulate(seqs, page.firstSeq, seqSteps);
    this.causeDistances.set(causeDistances, start);
    this.from.set(from, start);
    this.to.set(to, start);
    this.types.set(types, start);
  }

  private link(): void {
    const { seqs, causes, causeDistances, replies, types } = this;
    const reply = this.data.types.findIndex(({ name }) => name === 'reply');
    for (let index = 0; index < this.count; index++) {
      const distance = causeDistances[index];
      if (distance === 0) continue;
      const seq = seqs[index] - distance;
      // With nothing left out in between, the distance in indexes is the same.
      const cause =
        distance <= index && seqs[index - distance] === seq ? index - distance : this.indexOf(seq);
      causes[index] = cause;
      if (types[index] === reply && cause !== NONE) replies[cause] = index;
    }
  }
}

function accumulate(sums: Float64Array, first: number, steps: ArrayLike<number>): void {
  sums.set(steps);
  for (let at = 0, sum = first; at < sums.length; at++) sums[at] = sum += sums[at];
}
