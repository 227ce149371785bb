/** What a `LockTable` keeps its holders and its waiters in. Both stay quick with thousands of threads. */
import type { Thread } from './thread';

const FEW_KEYS = 8;

/** Who holds which key. Seldom are more than a few held, and for those a `Map` is slow. */
export class Holders<Key> {
  private readonly keys: Key[] = [];
  private readonly threads: Thread[] = [];
  private readonly overflow = new Map<Key, Thread>();

  of(key: Key): Thread | undefined {
    const { keys, threads, overflow } = this;
    for (let at = 0; at < keys.length; at++) if (keys[at] === key) return threads[at];
    return overflow.size === 0 ? undefined : overflow.get(key);
  }

  add(key: Key, thread: Thread): void {
    if (this.keys.length === FEW_KEYS) {
      this.overflow.set(key, thread);
    } else {
      this.keys.push(key);
      this.threads.push(thread);
    }
  }

  remove(key: Key): void {
    const { keys, threads } = this;
    const at = keys.indexOf(key);
    if (at < 0) {
      this.overflow.delete(key);
      return;
    }
    keys[at] = keys[keys.length - 1];
    threads[at] = threads[threads.length - 1];
    keys.pop();
    threads.pop();
  }
}

/** First in, first out. On a long array, `shift` moves every item. */
export class Line<Item> {
  private arrivals: Item[] = [];
  /** The next to leave is last. */
  private leaving: Item[] = [];

  get isEmpty(): boolean {
    return this.arrivals.length + this.leaving.length === 0;
  }

  join(item: Item): void {
    this.arrivals.push(item);
  }

  takeFirst(): Item | undefined {
    if (this.leaving.length === 0) [this.leaving, this.arrivals] = [this.arrivals.reverse(), []];
    return this.leaving.pop();
  }
}
