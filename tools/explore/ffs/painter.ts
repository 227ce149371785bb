/**
 * Makes the disks of one state from those of the last. A page that comes out the same as before is
 * the same object, which lets a check see that it has met that page already.
 */
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { PAGE_BYTES } from '../../../ufs/medium';
import { addTags } from '../orders/model';
import { type Disks, forkDisks } from '../recording';
import type { BufferLife, Sector } from './buffer';
import type { Image } from './images';
import { keptWithRun } from './journal';

const SECTORS_PER_PAGE = PAGE_BYTES / SECTOR_BYTES;
/** 32 MiB of them. */
const MOST_PAGES_KEPT = 8192;

interface PagePlace {
  readonly device: string;
  readonly number: number;
  /** Those that ever cover any of it. */
  readonly buffers: BufferLife[];
}

export class Painter {
  private readonly disks: Disks;
  private shown: readonly (Image | undefined)[] = [];
  /** By cell. */
  private readonly places: PagePlace[][];
  /** By the sum of the sectors' tags. */
  private readonly pages = new Map<number, Uint8Array>();

  constructor(
    private readonly before: Disks,
    buffers: readonly BufferLife[],
  ) {
    this.disks = forkDisks(before);
    const all = new Map<string, PagePlace>();
    this.places = buffers.map((buffer) => {
      const { device, offset } = buffer.place;
      const end = (offset + buffer.original.length * SECTOR_BYTES) / PAGE_BYTES;
      const places: PagePlace[] = [];
      for (let number = Math.floor(offset / PAGE_BYTES); number < end; number++) {
        const place = all.get(`${device} ${number}`) ?? { device, number, buffers: [] };
        all.set(`${device} ${number}`, place);
        place.buffers.push(buffer);
        places.push(place);
      }
      return places;
    });
  }

  /** `images` is by cell, and must not change afterwards. */
  paint(images: readonly (Image | undefined)[]): Disks {
    for (let cell = 0; cell < images.length; cell++) {
      if (images[cell] === this.shown[cell]) continue;
      for (const place of this.places[cell]) {
        this.disks[place.device].setPage(place.number, this.pageAt(place, images));
      }
    }
    this.shown = images;
    return forkDisks(this.disks);
  }

  private pageAt(place: PagePlace, images: readonly (Image | undefined)[]): Uint8Array | undefined {
    const { device, number } = place;
    const sectors: (Sector | undefined)[] = [];
    let key = 0;
    for (let at = 0; at < SECTORS_PER_PAGE; at++) {
      const sector = (sectors[at] = sectorAt(place, images, number * SECTORS_PER_PAGE + at));
      key = addTags(key, sector?.tag ?? 0);
    }
    const disk = this.before[device];
    if (key === 0) return disk.page(number);
    let page = this.pages.get(key);
    if (!page) {
      const offset = number * PAGE_BYTES;
      page = keptWithRun.bytes(PAGE_BYTES);
      disk.read(offset, page.subarray(0, disk.sizeBytes - offset));
      for (const [at, sector] of sectors.entries()) {
        if (sector) page.set(sector.bytes, at * SECTOR_BYTES);
      }
      if (this.pages.size === MOST_PAGES_KEPT) this.pages.clear();
      this.pages.set(key, page);
    }
    return page;
  }
}

/** Undefined if the sector is as it was at power-on. */
function sectorAt(
  { buffers }: PagePlace,
  images: readonly (Image | undefined)[],
  number: number,
): Sector | undefined {
  let top: Sector | undefined;
  for (const { cell, place } of buffers) {
    const sectors = images[cell]?.sectors;
    const at = number - place.offset / SECTOR_BYTES;
    const sector = sectors && at >= 0 && at < sectors.length ? sectors[at] : undefined;
    if (sector && sector.tag !== 0 && sector.since >= (top?.since ?? 0)) top = sector;
  }
  return top;
}
