/**
 * Extended attributes. A change writes them all to new blocks and switches the inode over, so a
 * crash leaves the old set or the new one. The caller has the file's lock.
 */
import { SystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';
import { afterChmod, isAccessAcl } from '../../ufs/acl';
import { attributeExtents, fragmentsOfBlock, sectorsOf } from '../../ufs/block-map';
import { concatBytes, sameBytes } from '../../ufs/bytes';
import {
  decodeAttributes,
  encodeAttributes,
  type ExtendedAttribute,
  soundAttributeBytes,
} from '../../ufs/extended-attributes';
import { groupMapAddress, groupOfAddress } from '../../ufs/geometry';
import { ATTRIBUTE_POINTERS } from '../../ufs/inode';
import { allocateExtents } from './block-allocator';
import { checkPointer } from './block-map';
import { freeing, leaf } from './block-trees';
import type { Node } from './node';
import { addressForBlock } from './placement';

export function* readAttributes(node: Node): Task<ExtendedAttribute[]> {
  const { volume, number } = node;
  const attributes = decodeAttributes(volume.fs, yield* readArea(node));
  if (!attributes) throw volume.damaged(`inode ${number} has bad extended attributes`);
  return attributes;
}

function* readArea({ volume, number, inode }: Node): Task<Uint8Array> {
  const { buffers, fs } = volume;
  if (fs.version === 1) throw new SystemError('EOPNOTSUPP');
  const parts: Uint8Array[] = [];
  for (const { address, fragments } of attributeExtents(fs, inode)) {
    checkPointer(volume, number, address, fragments);
    const request = buffers.extent('data', number, address, fragments);
    parts.push(yield* buffers.view(request, (bytes) => bytes.slice()));
  }
  return concatBytes(parts).subarray(0, inode.attributeBytes);
}

/** Drops the first record that is damaged, and all that follows it. */
export function* keepSoundAttributes(node: Node): Task {
  const area = yield* readArea(node);
  const soundBytes = soundAttributeBytes(node.volume.fs, area);
  if (soundBytes < area.length) yield* replaceArea(node, area.subarray(0, soundBytes), true);
}

/** With no value, deletes it. */
export function* writeAttribute(
  node: Node,
  { space, name, value }: { space: number; name: string; value: Uint8Array | undefined },
  asRoot: boolean,
): Task {
  const attributes = yield* readAttributes(node);
  const at = attributes.findIndex((other) => other.space === space && other.name === name);
  if (value) attributes[at < 0 ? attributes.length : at] = { space, name, value };
  else if (at >= 0) attributes.splice(at, 1);
  else throw new SystemError('ENOATTR');
  // A deletion gives back more than it takes, so neither the reserve nor a quota stands in its way.
  yield* replaceArea(node, encodeAttributes(node.volume.fs, attributes), asRoot || !value);
}

/** Changes the mode together with the file's ACL, if it has one that the change affects. */
export function* changeModeWithAcl(node: Node, mode: number): Task {
  const { fs } = node.volume;
  const attributes = yield* readAttributes(node);
  if (!attributes.some(isAccessAcl)) return;
  const area = encodeAttributes(fs, afterChmod(fs, attributes, mode));
  if (!sameBytes(area, encodeAttributes(fs, attributes)))
    yield* replaceArea(node, area, true, mode);
}

/** With `mode`, the inode gets that and the new area in the same write. */
function* replaceArea(node: Node, area: Uint8Array, asRoot: boolean, mode?: number): Task {
  const { volume } = node;
  const { buffers, device, fs, order } = volume;
  const blocks = Math.ceil(area.length / fs.blockBytes);
  if (blocks > ATTRIBUTE_POINTERS) throw new SystemError('ENOSPC');
  const sizes = Array.from({ length: blocks }, (_, block) =>
    fragmentsOfBlock(fs, area.length, block),
  );
  const claimant = { uid: node.inode.uid, gid: node.inode.gid, asRoot };
  const gained =
    blocks === 0 ? [] : yield* allocateExtents(volume, claimant, addressForBlock(node, 0), sizes);
  for (const [block, address] of gained.entries()) {
    buffers.create(buffers.extent('data', node.number, address, sizes[block]), (bytes) => {
      bytes.set(area.subarray(block * fs.blockBytes, (block + 1) * fs.blockBytes));
    });
    yield* order.report('blockFilled', { device, address, isNewData: false });
  }
  if (mode !== undefined) yield* writeWhatPointersNeed(node, gained);
  const old = attributeExtents(fs, node.inode);
  const growth = sum(sizes) - sum(old.map(({ fragments }) => fragments));
  yield* node.updateStorage({ gained, work: [freeing(node, old.map(leaf))] }, (inode) => {
    inode.mode = mode ?? inode.mode;
    inode.attributeBytes = area.length;
    inode.attributePointers = inode.attributePointers.map((_, block) => gained.at(block) ?? 0);
    inode.sectors = Math.max(inode.sectors + sectorsOf(fs, growth), 0);
    inode.ctime = volume.kernel.clock.timestamp;
  });
}

/** Soft updates roll back pointers but not a mode. Once this returns they will have no need to. */
function* writeWhatPointersNeed({ volume, number }: Node, gained: readonly number[]): Task {
  const { cache, device, fs, order } = volume;
  const bitmaps = gained.map((address) => groupMapAddress(fs, groupOfAddress(fs, address)));
  yield* order.flushFile(number);
  yield* cache.write({ device, addresses: [...gained, ...new Set(bitmaps)] });
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
