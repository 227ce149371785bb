/** One flipped bit in a volume's metadata, and what a repair then keeps of its files. */
import { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { Random } from '../../../messages/bus/random';
import type { Task } from '../../../messages/bus/task';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import { attributeExtents, blocksUnder, firstBlockOfLevel } from '../../../ufs/block-map';
import { isZero, sameBytes } from '../../../ufs/bytes';
import {
  GROUP_HEADER_BYTES,
  groupLayout,
  groupMapAddress,
  inodeOffset,
} from '../../../ufs/geometry';
import {
  DIRECT_POINTERS,
  inodeLayout,
  isDevice,
  isDirectory,
  readPointer,
  ROOT_INODE,
} from '../../../ufs/inode';
import { type ByteSource, readBytes } from '../../../ufs/medium';
import { backupOffset } from '../../../ufs/placement';
import { findSuperblock } from '../../../ufs/probe';
import { DamageError, type NumberedInode, VolumeReader } from '../../../ufs/reader';
import { SUPERBLOCK_STRUCT_BYTES, type Superblock } from '../../../ufs/superblock';
import { newVolume, TestMachine } from '../../support/kernel';
import { writeFile } from '../../support/programs';
import { repairVolume } from '../../support/repair-volume';
import { digest, MEBIBYTE } from '../../support/volumes';
import { useUp } from './use-up';

/** FreeBSD 12.1's fsck_ffs can read the first three. The last two have a single group. */
export const FLIP_FORMATS = [
  '-O1 -b 4096 -f 512',
  '-O2 -b 4096 -f 1024',
  '-O2 -b 8192 -f 1024',
  '-O2 -b 4096 -f 512 --check-hashes all',
  '-O1 -b 8192 -f 2048 --byte-order big',
  '-O2 -b 8192 -f 2048 --byte-order big --check-hashes all',
  '-O1 -b 16384 -f 2048 -c 1000',
  '-O2 -b 16384 -f 4096 -c 1000',
];

/** Bytes of metadata, and what a flip in them may cost. */
interface Target {
  readonly offset: number;
  readonly length: number;
  /** The file whose own inode or indirect block this is. */
  readonly owner?: number;
  /** For a pointer: the first block under it, and how many. The rest of the file must be kept. */
  readonly below?: readonly [first: number, count: number];
}

interface Subject {
  readonly store: DiskStore;
  readonly fs: Superblock;
  /** The blocks of each file that is not a directory, by inode and block number. */
  readonly files: Map<number, { size: number; blocks: Map<number, Uint8Array> }>;
  /** By kind, so that each kind gets its share of the flips. */
  readonly targets: Target[][];
}

function* fill(sys: SystemCalls, { blockBytes, pointersPerBlock, version }: Superblock): Task {
  const random = new Random(3);
  for (const path of ['/a', '/a/b', '/a/b/c', '/wide', '/empty'])
    yield* sys.mkdir({ path, mode: 0o755 });
  const sizes = [0, 1, 600, 2500, blockBytes, 2.3 * blockBytes, 12 * blockBytes, 15.1 * blockBytes];
  for (const [index, size] of sizes.entries()) {
    yield* writeFile(
      sys,
      `${['', '/a', '/a/b/c'][index % 3]}/file${index}`,
      random.bytes(Math.floor(size)),
    );
  }
  for (let index = 0; index < blockBytes / 200; index++) {
    yield* writeFile(sys, `/wide/${'n'.repeat(230)}${index}`, random.bytes(40));
  }
  const fd = yield* sys.open({ path: '/sparse', flags: OpenFlag.O_WRONLY | OpenFlag.O_CREAT });
  for (const block of [1, 20, 20 + pointersPerBlock]) {
    yield* sys.pwrite({ fd, offset: block * blockBytes, data: random.bytes(100) });
  }
  yield* sys.close({ fd });
  yield* sys.link({ existing: '/a/file1', path: '/a/b/link' });
  yield* sys.symlink({ target: 'a/file1', path: '/short' });
  yield* sys.symlink({ target: 'long/'.repeat(40), path: '/long' });
  yield* sys.mkfifo({ path: '/fifo', mode: 0o644 });
  if (version === 2)
    yield* sys.extattrSet({ path: '/file3', space: 1, name: 'note', value: random.bytes(50) });
}

const subjects = new Map<string, Subject>();

function subjectOf(flags: string): Subject {
  if (subjects.has(flags)) return subjects.get(flags)!;
  const store = newVolume({ newfs: flags, sizeBytes: 4 * MEBIBYTE });
  const machine = new TestMachine({ store });
  machine.run((sys) => fill(sys, findSuperblock(store)));
  machine.halt();
  const reader = new VolumeReader(store);
  const inodes = [...reachable(reader).values()];
  const files: Subject['files'] = new Map();
  for (const inode of inodes.filter((each) => !isDirectory(each))) {
    const stored = inode.inlineTarget
      ? [0]
      : Array.from(reader.storedBlocks(inode), ({ block }) => block);
    const blocks = new Map(stored.map((block) => [block, blockOf(reader, inode, block)]));
    files.set(inode.number, { size: inode.size, blocks });
  }
  subjects.set(flags, { store, fs: reader.fs, files, targets: targetsOn(store, reader, inodes) });
  return subjectOf(flags);
}

function targetsOn(store: ByteSource, reader: VolumeReader, inodes: NumberedInode[]): Target[][] {
  const { fs } = reader;
  const at = (address: number): number => address * fs.fragmentBytes;
  const groups = Array.from({ length: fs.groupCount }, (_, group) => group);
  const slots: Target[] = [];
  const indirects: Target[] = [];
  const addPointer = (
    into: Target[],
    owner: number,
    offset: number,
    level: number,
    first: number,
  ): void => {
    const address = readPointer(fs, readBytes(store, offset, fs.pointerBytes), 0);
    // One empty slot in a hundred is plenty.
    if (address === 0 && into === indirects && offset % 404 !== 0) return;
    into.push({ offset, length: fs.pointerBytes, owner, below: [first, blocksUnder(fs, level)] });
    for (let slot = 0; address !== 0 && level > 0 && slot < fs.pointersPerBlock; slot++) {
      addPointer(
        indirects,
        owner,
        at(address) + slot * fs.pointerBytes,
        level - 1,
        first + slot * blocksUnder(fs, level - 1),
      );
    }
  };
  for (const { number, pointers } of inodes.filter(
    (inode) => !inode.inlineTarget && !isDevice(inode),
  )) {
    for (const slot of pointers.keys()) {
      const level = Math.max(slot - DIRECT_POINTERS + 1, 0);
      const offset = inodeOffset(fs, number) + inodeLayout(fs).pointers + slot * fs.pointerBytes;
      addPointer(slots, number, offset, level, level === 0 ? slot : firstBlockOfLevel(fs, level));
    }
  }
  const wholeInodes = (length: number): Target[] =>
    inodes.map(({ number }) => ({ offset: inodeOffset(fs, number), length, owner: number }));
  const directories = inodes.filter(isDirectory);
  const chunks = directories.flatMap((directory) =>
    Array.from(reader.storedBlocks(directory), ({ block, address }) => ({
      offset: at(address),
      length: Math.min(directory.size - block * fs.blockBytes, fs.blockBytes),
    })),
  );
  const headers = groups.map((group) => at(groupMapAddress(fs, group)));
  return [
    [{ offset: fs.offset, length: SUPERBLOCK_STRUCT_BYTES }],
    [
      { offset: fs.offset, length: 212 },
      { offset: fs.offset + 1000, length: 120 },
      { offset: fs.offset + 1304, length: 72 },
    ],
    [
      ...groups.map((group) => ({ offset: backupOffset(fs, group), length: 212 })),
      ...groups.map((group) => ({ offset: backupOffset(fs, group) + 1304, length: 72 })),
      { offset: at(fs.summaryAddress), length: 16 * fs.groupCount },
      ...(fs.version === 2 ? [{ offset: fs.offset - 20, length: 20 }] : []),
    ],
    headers.map((offset) => ({ offset, length: GROUP_HEADER_BYTES })),
    [
      ...headers.map((offset) => ({ offset, length: groupLayout(fs).end })),
      {
        offset: inodeOffset(fs, fs.inodesPerGroup + fs.inodesPerBlock * 2 - 1),
        length: fs.inodeBytes,
      },
    ].filter(({ offset }) => offset < store.sizeBytes),
    wholeInodes(fs.inodeBytes),
    wholeInodes(32),
    slots,
    slots.filter(({ offset, length }) => !isZero(readBytes(store, offset, length))),
    indirects,
    [
      ...chunks,
      ...inodes.flatMap((inode) =>
        attributeExtents(fs, inode).map(({ address }) => ({ offset: at(address), length: 16 })),
      ),
    ],
    chunks.map(({ offset }) => ({ offset, length: 96 })),
  ];
}

function unlessDamaged<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof DamageError) return undefined;
    throw error;
  }
}

/** The files that some path leads to, lost+found included. */
function reachable(reader: VolumeReader): Map<number, NumberedInode> {
  const found = new Map<number, NumberedInode>();
  const waiting = [ROOT_INODE];
  for (const number of waiting) {
    const inode = found.has(number) ? undefined : unlessDamaged(() => reader.inode(number));
    if (!inode || inode.mode === 0) continue;
    found.set(number, inode);
    if (isDirectory(inode))
      waiting.push(
        ...(unlessDamaged(() => reader.entries(inode)) ?? []).map((entry) => entry.inode),
      );
  }
  return found;
}

function blockOf(reader: VolumeReader, inode: NumberedInode, block: number): Uint8Array {
  return reader.read(inode, block * reader.fs.blockBytes, reader.fs.blockBytes);
}

export interface Flip {
  readonly subject: Subject;
  readonly target: Target;
  /** The damaged volume. */
  readonly store: DiskStore;
  readonly description: string;
}

export function flipOf(seed: number): Flip {
  const random = new Random(seed);
  const flags = FLIP_FORMATS[seed % FLIP_FORMATS.length];
  const subject = subjectOf(flags);
  const target = random.pick(random.pick(subject.targets));
  const [at, bit] = [random.below(target.length), random.below(8)];
  const store = subject.store.fork();
  store.write(
    target.offset + at,
    Uint8Array.of(readBytes(store, target.offset + at, 1)[0] ^ (1 << bit)),
  );
  return {
    subject,
    target,
    store,
    description: `seed ${seed} (${flags}): bit ${bit} of byte ${at} of ${JSON.stringify(target)}`,
  };
}

export interface Losses {
  /** How many files there were. */
  readonly files: number;
  /** Those that no path leads to any more. */
  readonly gone: number[];
  /** Those that are there, with other contents. */
  readonly changed: number[];
  /** Those of either kind that the flip does not excuse. */
  readonly unexcused: number[];
}

/** The files are read by the undamaged superblock, so that a checker's refusal costs it none. */
export function lossesOf({ subject, target }: Flip, repaired: ByteSource): Losses {
  const reader = new VolumeReader(repaired, subject.fs);
  const found = reachable(reader);
  const losses: Losses = { files: subject.files.size, gone: [], changed: [], unexcused: [] };
  for (const [number, { size, blocks }] of subject.files) {
    const inode = found.get(number);
    const lost = [...blocks].filter(([block, bytes]) => {
      const now = inode && unlessDamaged(() => blockOf(reader, inode, block));
      return !now || !sameBytes(now, bytes);
    });
    if (inode?.size === size && lost.length === 0) continue;
    (inode ? losses.changed : losses.gone).push(number);
    const [first, count] = target.below ?? [0, Infinity];
    const isExcused =
      target.owner === number &&
      (inode !== undefined || !target.below) &&
      lost.every(([block]) => block >= first && block < first + count);
    if (!isExcused) losses.unexcused.push(number);
  }
  return losses;
}

export interface Trial {
  readonly losses: Losses;
  readonly wasRefused: boolean;
  /** What is wrong with the outcome. */
  readonly faults: string[];
}

/** Runs `-fy` on the flip's volume. `withKernel` then has the kernel read and remove every file. */
export function tryRepair(flip: Flip, withKernel: boolean): Trial {
  const { store } = flip;
  const damaged = store.fork();
  const { status, refusal } = repairVolume(store, { answer: 'yes', force: true });
  const losses = lossesOf(flip, store);
  if (refusal !== undefined) {
    // Nothing tells a flipped flag from a feature that a newer system has added.
    const isFair =
      /^cannot repair a volume that uses (gjournal|indexed|variable|check-hashes|fs_)/.test(
        refusal,
      );
    const faults = isFair && digest(store) === digest(damaged) ? [] : [`refused: ${refusal}`];
    return { losses, wasRefused: true, faults };
  }
  const faults = [
    ...(status === 0 ? [] : [`status ${status}`]),
    ...checkVolume(store).findings.map(({ message }) => `left: ${message}`),
    ...losses.unexcused.map((inode) => `inode ${inode} lost data`),
  ];
  if (faults.length === 0 && withKernel) {
    const machine = new TestMachine({ store: store.fork() });
    faults.push(...machine.run(useUp));
    machine.halt();
    faults.push(...machine.check());
  }
  return { losses, wasRefused: false, faults };
}
