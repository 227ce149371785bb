/** A binary heap of things that are due at a time. */
export class TimerQueue<Item extends { readonly wakeMicros: number }> {
  private readonly heap: Item[] = [];

  /** When the earliest is due; Infinity if there is none. */
  get nextMicros(): number {
    return this.heap.length > 0 ? this.heap[0].wakeMicros : Infinity;
  }

  add(item: Item): void {
    const { heap } = this;
    let at = heap.length;
    while (at > 0 && heap[(at - 1) >> 1].wakeMicros > item.wakeMicros) {
      heap[at] = heap[(at - 1) >> 1];
      at = (at - 1) >> 1;
    }
    heap[at] = item;
  }

  /** Says whether it was there. This is rare, so it may take its time. */
  remove(item: Item): boolean {
    if (!this.heap.includes(item)) return false;
    for (const other of this.heap.splice(0)) if (other !== item) this.add(other);
    return true;
  }

  /** The queue must not be empty. */
  takeEarliest(): Item {
    const { heap } = this;
    const earliest = heap[0];
    const size = heap.length - 1;
    const last = heap[size];
    let at = 0;
    for (let child = 1; child < size; child = 2 * at + 1) {
      if (child + 1 < size && heap[child + 1].wakeMicros < heap[child].wakeMicros) child++;
      if (heap[child].wakeMicros >= last.wakeMicros) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = last;
    heap.pop();
    return earliest;
  }
}
