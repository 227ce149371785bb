/** A binary heap of things that are due at a time. */
export class TimerQueue<Item extends { readonly wakeMicros: number; timerPlace: number }> {
  private readonly heap: Item[] = [];

  /** When the earliest is due; Infinity if there is none. */
  get nextMicros(): number {
    return this.heap.length > 0 ? this.heap[0].wakeMicros : Infinity;
  }

  add(item: Item): void {
    this.put(item, this.heap.length);
  }

  /** Says whether it was there. */
  remove(item: Item): boolean {
    const { heap } = this;
    if (heap[item.timerPlace] !== item) return false;
    const last = heap.pop();
    if (last && last !== item) this.put(last, item.timerPlace);
    return true;
  }

  /** The queue must not be empty. */
  takeEarliest(): Item {
    const earliest = this.heap[0];
    this.remove(earliest);
    return earliest;
  }

  /** Fills a gap, by moving it up or down the heap to where the item belongs. */
  private put(item: Item, gap: number): void {
    const { heap } = this;
    let at = gap;
    while (at > 0 && heap[(at - 1) >> 1].wakeMicros > item.wakeMicros) {
      this.place(heap[(at - 1) >> 1], at);
      at = (at - 1) >> 1;
    }
    for (let child = 2 * at + 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && heap[child + 1].wakeMicros < heap[child].wakeMicros) child++;
      if (heap[child].wakeMicros >= item.wakeMicros) break;
      this.place(heap[child], at);
      at = child;
    }
    this.place(item, at);
  }

  private place(item: Item, at: number): void {
    this.heap[at] = item;
    item.timerPlace = at;
  }
}
