/**
 * One crash state differs from the last in a few pages. So a costly check notes the pages that it
 * reads, and need not be made again while they stay the same.
 */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { type ByteSource, PAGE_BYTES } from '../../../ufs/medium';

export type Page = Uint8Array | undefined;

/** What was read, and a result that depends on nothing else on the disk. */
export interface Reading<Result> {
  readonly result: Result;
  readonly numbers: readonly number[];
  readonly pages: readonly Page[];
  /** Which of them differed last. It is likely to differ again, and so is tried first. */
  suspect: number;
}

export class PageLog implements ByteSource {
  readonly sizeBytes: number;
  private numbers: number[] | undefined;

  constructor(private readonly disk: DiskStore) {
    this.sizeBytes = disk.sizeBytes;
  }

  read(offset: number, into: Uint8Array): void {
    const { disk, numbers } = this;
    disk.read(offset, into);
    const end = (offset + into.length) / PAGE_BYTES;
    for (let number = Math.floor(offset / PAGE_BYTES); numbers && number < end; number++) {
      numbers.push(number);
    }
  }

  sharedPage(offset: number): Page {
    this.numbers?.push(offset / PAGE_BYTES);
    return this.disk.sharedPage(offset);
  }

  pageAt(offset: number): Page {
    return this.disk.page(Math.floor(offset / PAGE_BYTES));
  }

  /** `check` must remember nothing that was read before it began. An outer note omits its reads. */
  noting<Result>(check: () => Result): Reading<Result> {
    const outer = this.numbers;
    const numbers: number[] = (this.numbers = []);
    try {
      const result = check();
      return {
        result,
        numbers,
        pages: numbers.map((number) => this.disk.page(number)),
        suspect: 0,
      };
    } finally {
      this.numbers = outer;
    }
  }

  /** Gives the result of a reading that still holds, as if its check had been made again. */
  recall<Result>({ result, numbers }: Reading<Result>): Result {
    for (const number of numbers) this.numbers?.push(number);
    return result;
  }

  /** The last of the items whose reading still holds. */
  lastHeld<Item>(
    items: readonly Item[],
    readingOf: (item: Item) => Reading<unknown>,
  ): Item | undefined {
    for (let at = items.length - 1; at >= 0; at--)
      if (this.stillHas(readingOf(items[at]))) return items[at];
    return undefined;
  }

  stillHas(reading: Reading<unknown>): boolean {
    const { numbers, pages, suspect } = reading;
    for (let step = 0, at = suspect; step < numbers.length; step++, at++) {
      if (at === numbers.length) at = 0;
      if (this.disk.page(numbers[at]) === pages[at]) continue;
      reading.suspect = at;
      return false;
    }
    return true;
  }
}

/** Divides a reading into that of the `chosen` pages, and that of the rest, which gives `restResult`. */
export function divide<Result, Rest>(
  { result, numbers, pages }: Reading<Result>,
  chosen: ReadonlySet<number>,
  restResult: Rest,
): [Reading<Result>, Reading<Rest>] {
  const own = { result, numbers: [] as number[], pages: [] as Page[], suspect: 0 };
  const rest = { result: restResult, numbers: [] as number[], pages: [] as Page[], suspect: 0 };
  for (let at = 0; at < numbers.length; at++) {
    const part = chosen.has(numbers[at]) ? own : rest;
    part.numbers.push(numbers[at]);
    part.pages.push(pages[at]);
  }
  return [own, rest];
}
