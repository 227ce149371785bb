/**
 * The bytes of a disk: sparse copy-on-write pages over an optional image, which is never changed.
 *
 * A page is never altered once it is stored, so forks share pages freely. They also share the
 * tables that list the pages, each until it first writes to one. Zero pages take no memory.
 */
import { InputError } from '../../messages/host-errors';
import { isZero, roundUp, sameRange } from '../../ufs/bytes';
import { type ByteSource, type Medium, PAGE_BYTES } from '../../ufs/medium';
import type { Slabs } from '../../ufs/slabs';
import { isUnreadable } from '../../ufs/unreadable';

const PAGES_PER_TABLE = 256;
/** The first tables are in an array, which is quicker than a map. A small disk has no others. */
const NEAR_TABLES = 64;
const ZERO_PAGE = new Uint8Array(PAGE_BYTES);

interface PageTable {
  /** Only the store that holds this token may change the table. */
  readonly owner: object;
  readonly pages: (Uint8Array | undefined)[];
}

export class DiskStore implements Medium {
  private near: (PageTable | undefined)[] = [];
  private far: Map<number, PageTable> | undefined = undefined;
  private slabs: Slabs | undefined = undefined;
  private token = {};
  /** How many more pages `write` may add, and what it says when there is no more room. */
  private pagesLeft = Infinity;
  private refusal = '';

  constructor(
    readonly sizeBytes: number,
    readonly base?: ByteSource,
  ) {}

  static over(base: ByteSource): DiskStore {
    return new DiskStore(base.sizeBytes, base);
  }

  /** A store with the same bytes. Neither sees what is written to the other. */
  fork(): DiskStore {
    const fork = new DiskStore(this.sizeBytes, this.base);
    fork.near = this.near.slice();
    fork.far = this.far && new Map(this.far);
    fork.slabs = this.slabs;
    fork.pagesLeft = this.pagesLeft;
    fork.refusal = this.refusal;
    this.token = {};
    return fork;
  }

  /** From now on, a write that would take more than `bytes` of new memory is an `InputError`. */
  limitGrowth(bytes: number, refusal: string): void {
    this.pagesLeft = bytes / PAGE_BYTES;
    this.refusal = refusal;
  }

  /** For a store that is soon dropped, with all its forks. New pages come cheaply, and are freed late. */
  takePagesFrom(slabs: Slabs): this {
    this.slabs = slabs;
    return this;
  }

  read(offset: number, into: Uint8Array): void {
    const isBaseRead = this.tryBase(offset, into);
    for (let done = 0; done < into.length;) {
      const within = (offset + done) % PAGE_BYTES;
      const length = Math.min(PAGE_BYTES - within, into.length - done);
      const page = this.page((offset + done - within) / PAGE_BYTES);
      if (page)
        into.set(length === PAGE_BYTES ? page : page.subarray(within, within + length), done);
      else if (!this.base) into.fill(0, done, done + length);
      else if (!isBaseRead) this.base.read(offset + done, into.subarray(done, done + length));
      done += length;
    }
  }

  write(offset: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length;) {
      const within = (offset + done) % PAGE_BYTES;
      const length = Math.min(PAGE_BYTES - within, bytes.length - done);
      this.writePage(
        (offset + done - within) / PAGE_BYTES,
        within,
        length === bytes.length ? bytes : bytes.subarray(done, done + length),
      );
      done += length;
    }
  }

  /** As `write`, for bytes that never change and are kept anyway. Their whole pages are not copied. */
  adopt(offset: number, bytes: Uint8Array): void {
    const start = Math.min(roundUp(offset, PAGE_BYTES) - offset, bytes.length);
    if (start > 0) this.write(offset, bytes.subarray(0, start));
    let at = start;
    for (; at + PAGE_BYTES <= bytes.length; at += PAGE_BYTES) {
      const page = bytes.length === PAGE_BYTES ? bytes : bytes.subarray(at, at + PAGE_BYTES);
      this.setPage((offset + at) / PAGE_BYTES, page);
    }
    if (at < bytes.length) this.write(offset + at, at === 0 ? bytes : bytes.subarray(at));
  }

  /** The pages that have been written, in order. All else is the base's, or zeros if there is none. */
  *writtenPages(): Generator<{ offset: number; bytes: Uint8Array }, void> {
    const farKeys = [...(this.far?.keys() ?? [])].sort((a, b) => a - b);
    for (const table of [...this.near.keys(), ...farKeys]) {
      for (const [slot, page] of this.table(table)?.pages.entries() ?? []) {
        const offset = (table * PAGES_PER_TABLE + slot) * PAGE_BYTES;
        if (page) yield { offset, bytes: page.subarray(0, this.sizeBytes - offset) };
      }
    }
  }

  /** While two forks of a store give the same page, or both give none, they have the same bytes there. */
  page(number: number): Uint8Array | undefined {
    return this.table(Math.floor(number / PAGES_PER_TABLE))?.pages[number % PAGES_PER_TABLE];
  }

  sharedPage(offset: number): Uint8Array | undefined {
    return this.page(offset / PAGE_BYTES) ?? (this.base ? undefined : ZERO_PAGE);
  }

  private table(key: number): PageTable | undefined {
    if (key >= NEAR_TABLES) return this.far?.get(key);
    return key < this.near.length ? this.near[key] : undefined;
  }

  /** False if the base has a bad sector there, which does not matter if its page has been written. */
  private tryBase(offset: number, into: Uint8Array): boolean {
    try {
      this.base?.read(offset, into);
      return true;
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      return false;
    }
  }

  private writePage(number: number, within: number, bytes: Uint8Array): void {
    const old = this.page(number);
    // Most of a block of inodes or pointers is written as it was.
    if (old && sameRange(old, within, bytes, 0, bytes.length)) return;
    const isFresh = !old || old === ZERO_PAGE;
    if (isZero(bytes)) {
      if (!old && !this.base) return;
      if (bytes.length === PAGE_BYTES) {
        if (!isFresh) this.pagesLeft++;
        this.setPage(number, this.base ? ZERO_PAGE : undefined);
        return;
      }
    }
    if (isFresh && this.pagesLeft < 1) throw new InputError(this.refusal);
    if (isFresh) this.pagesLeft--;
    const page = this.slabs?.bytes(PAGE_BYTES) ?? new Uint8Array(PAGE_BYTES);
    if (bytes.length < PAGE_BYTES) {
      const offset = number * PAGE_BYTES;
      if (old) page.set(old);
      else this.base?.read(offset, page.subarray(0, this.sizeBytes - offset));
    }
    page.set(bytes, within);
    this.setPage(number, page);
  }

  /** `page` never changes. It may be one that a fork of this store gave. */
  setPage(number: number, page: Uint8Array | undefined): void {
    const key = Math.floor(number / PAGES_PER_TABLE);
    let table = this.table(key);
    if (table?.owner !== this.token) {
      const pages = table?.pages.slice() ?? new Array<undefined>(PAGES_PER_TABLE);
      table = { owner: this.token, pages };
      if (key < NEAR_TABLES) this.near[key] = table;
      else (this.far ??= new Map()).set(key, table);
    }
    table.pages[number % PAGES_PER_TABLE] = page;
  }
}
