/** A map that forgets its oldest entries, so that reading a trace takes bounded memory. */
export class RecentMap<Key, Value> {
  private young = new Map<Key, Value>();
  private old = new Map<Key, Value>();

  /** The latest `capacity` entries to be set are kept, and at most as many again. */
  constructor(private readonly capacity: number) {}

  get(key: Key): Value | undefined {
    return this.young.get(key) ?? this.old.get(key);
  }

  set(key: Key, value: Value): void {
    if (this.young.size >= this.capacity)
      [this.old, this.young] = [this.young, new Map<Key, Value>()];
    this.young.set(key, value);
  }

  delete(key: Key): void {
    this.young.delete(key);
    this.old.delete(key);
  }

  clear(): void {
    this.young.clear();
    this.old.clear();
  }
}
