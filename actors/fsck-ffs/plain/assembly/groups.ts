/**
 * The loops of passes 4 and 5, which go over every inode and every block of a cylinder group. Each
 * argument but the counts is a place in the input.
 */
import { INPUT, VECTOR_BYTES } from './input';
import { DIRECTORY, KIND_MASK } from './kinds';

const LONGEST_CLUSTER: u32 = 16;

/** A word for each pattern of a block's free bits, and then a word for each length of cluster. */
export const CENSUS = memory.data(4 * (256 + LONGEST_CLUSTER + 1)) as u32;

/** The first inode that is marked as odd, or whose link count is 0 or not the number of its names. */
export function firstSuspect(count: u32, states: u32, links: u32, references: u32): u32 {
  for (let index: u32 = 0; index < count; index++) {
    const state: u32 = load<u8>(INPUT + states + index);
    const found: u32 = load<u16>(INPUT + links + 2 * index);
    const agree = found > 0 && found === load<u32>(INPUT + references + 4 * index);
    if (state !== 0 && (!agree || state > KIND_MASK)) return index;
  }
  return count;
}

/** Sets a bit for each state that is not free, and counts the directories. Zeros follow the states. */
export function markInodes(count: u32, states: u32, map: u32): u32 {
  let directories: u32 = 0;
  for (let index: u32 = 0; index < count; index += VECTOR_BYTES) {
    const sixteen = v128.load(INPUT + states + index);
    const kinds = v128.and(sixteen, i8x16.splat(KIND_MASK as i8));
    store<u16>(INPUT + map + index / 8, i8x16.bitmask(i8x16.ne(sixteen, i8x16.splat(0))));
    directories += popcnt(i8x16.bitmask(i8x16.eq(kinds, i8x16.splat(DIRECTORY as i8))));
  }
  return directories;
}

/** Fills `CENSUS` from the map of free fragments, and marks the free blocks in `clusterMap`, which is clear. */
export function takeCensus(fragments: u32, perBlock: u32, freeMap: u32, clusterMap: u32): void {
  const clusters = CENSUS + 4 * 256;
  const allBits: u32 = (1 << perBlock) - 1;
  memory.fill(CENSUS, 0, 4 * (256 + LONGEST_CLUSTER + 1));
  let cluster: u32 = 0;
  for (let first: u32 = 0, block: u32 = 0; first < fragments; first += perBlock, block++) {
    const bits = ((load<u8>(INPUT + freeMap + first / 8) as u32) >> (first % 8)) & allBits;
    countOne(CENSUS, bits);
    if (bits === allBits) {
      const at = INPUT + clusterMap + block / 8;
      store<u8>(at, (load<u8>(at) as u32) | (1 << (block % 8)));
      cluster = min(cluster + 1, LONGEST_CLUSTER);
    } else if (cluster > 0) {
      countOne(clusters, cluster);
      cluster = 0;
    }
  }
  countOne(clusters, cluster);
}

function countOne(counts: u32, which: u32): void {
  store<u32>(counts + 4 * which, load<u32>(counts + 4 * which) + 1);
}
