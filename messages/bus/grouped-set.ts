/**
 * A set that can also give those of its items that have one key: the threads of a process, or the
 * dirty buffers of a file. Many runs never ask, so the groups are not kept until the first that does.
 */
export class GroupedSet<Item> implements Iterable<Item> {
  private readonly all = new Set<Item>();
  private groups: Map<number, Set<Item>> | undefined;

  constructor(private readonly keyOf: (item: Item) => number) {}

  get size(): number {
    return this.all.size;
  }

  /** In the order in which they were added. */
  [Symbol.iterator](): Iterator<Item> {
    return this.all.values();
  }

  group(key: number): ReadonlySet<Item> {
    if (!this.groups) {
      this.groups = new Map();
      for (const item of this.all) this.add(item);
    }
    return this.groups.get(key) ?? new Set();
  }

  add(item: Item): void {
    const { groups } = this;
    this.all.add(item);
    if (!groups) return;
    const key = this.keyOf(item);
    groups.set(key, (groups.get(key) ?? new Set<Item>()).add(item));
  }

  delete(item: Item): void {
    const { groups } = this;
    this.all.delete(item);
    if (!groups) return;
    const key = this.keyOf(item);
    if (groups.get(key)?.delete(item) && groups.get(key)?.size === 0) groups.delete(key);
  }

  clear(): void {
    this.all.clear();
    this.groups = undefined;
  }
}
