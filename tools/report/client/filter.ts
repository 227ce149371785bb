/** Which messages the sequence diagram shows, and the arrow keys stop at. */
import type { RunData } from '../data';
import type { Messages } from './messages';

/** Traffic that is most of any trace, and seldom what a reader is after. */
const ROUTINE =
  /^(reply|cache\.(find|read|create|release)|ffs\.(stat|open|close)|softdep\.(pending|depends|done)|snapshot\.mapped|console\.(write|log))$/;

export class MessageFilter {
  /** A party's name, a type, and words to look for. Empty allows all. */
  actor = '';
  type = '';
  search = '';
  showsRoutine = false;

  constructor(
    private readonly data: RunData,
    private readonly messages: Messages,
  ) {}

  get key(): string {
    return JSON.stringify([this.actor, this.type, this.search, this.showsRoutine]);
  }

  /** Up to `limit` matches, going from `first` by `step` as far as `last`. A search ends if the filter changes. */
  async scan(first: number, last: number, step: 1 | -1, limit: number): Promise<number[]> {
    const { messages, key } = this;
    const { parties, types } = this.data;
    const allowsType = types.map(({ name }) => this.allowsType(name));
    const allowsParty = parties.map(({ name }) => this.actor === '' || name === this.actor);
    const words = this.search.toLowerCase().split(/\s+/).filter(Boolean);
    const found: number[] = [];
    let page = { start: 0, texts: [] as string[] };
    for (let at = first; (last - at) * step >= 0 && found.length < limit; at += step) {
      const [type, from, to] = [messages.types[at], messages.from[at], messages.to[at]];
      if (!allowsType[type] || !(allowsParty[from] || allowsParty[to])) continue;
      if (words.length > 0) {
        if (at < page.start || at >= page.start + page.texts.length) {
          page = await messages.textsAround(at);
          if (this.key !== key) break;
        }
        const line =
          `#${messages.seqs[at]} ${types[type].name} ${page.texts[at - page.start]}`.toLowerCase();
        if (!words.every((word) => line.includes(word))) continue;
      }
      found.push(at);
    }
    return found;
  }

  private allowsType(type: string): boolean {
    return this.type === '' ? this.showsRoutine || !ROUTINE.test(type) : type === this.type;
  }
}
