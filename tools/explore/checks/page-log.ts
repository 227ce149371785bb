/**
 * One crash state differs from the last in a few pages. So a costly check notes the pages that it
 * reads, and need not be made again while they stay the same.
 */
import { type DiskStore, PAGE_BYTES } from '../../../actors/disk-driver/store';
import type { ByteSource } from '../../../ufs/medium';

/** By number. */
export type Pages = ReadonlyMap<number, Uint8Array | undefined>;

export class PageLog implements ByteSource {
  readonly sizeBytes: number;
  private pages: Map<number, Uint8Array | undefined> | undefined;

  constructor(private readonly disk: DiskStore) {
    this.sizeBytes = disk.sizeBytes;
  }

  read(offset: number, into: Uint8Array): void {
    const { disk, pages } = this;
    disk.read(offset, into);
    const end = (offset + into.length) / PAGE_BYTES;
    for (let number = Math.floor(offset / PAGE_BYTES); pages && number < end; number++) {
      pages.set(number, disk.page(number));
    }
  }

  /** Notes the pages that are read from now until the next call. */
  begin(): Pages {
    return (this.pages = new Map());
  }

  end(): void {
    this.pages = undefined;
  }

  stillHas(pages: Pages): boolean {
    for (const [number, page] of pages) if (this.disk.page(number) !== page) return false;
    return true;
  }
}
