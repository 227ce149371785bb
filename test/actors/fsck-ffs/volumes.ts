/** What the tests of fsck_ffs share. */
import { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume, type VolumeReport } from '../../../actors/fsck-ffs/check-volume';
import { Random } from '../../../messages/bus/random';
import { VolumeBuilder } from '../../../tools/volumes/builder';
import { CylinderGroup, sealGroup } from '../../../ufs/cylinder-group';
import {
  CHUNK_BYTES,
  insertEntry,
  kindOfMode,
  removeEntry,
  retargetEntry,
} from '../../../ufs/directory';
import { groupMapAddress, inodeOffset } from '../../../ufs/geometry';
import { decodeInode, encodeInode, FileType, type Inode } from '../../../ufs/inode';
import { type ByteSource, readBytes } from '../../../ufs/medium';
import { encodeText } from '../../../ufs/names';
import { parseNewfsFlags } from '../../../ufs/newfs';
import { findSuperblock } from '../../../ufs/probe';
import { type NumberedInode, VolumeReader } from '../../../ufs/reader';
import { encodeSuperblock, type Superblock } from '../../../ufs/superblock';
import { referenceComplaints } from '../../support/outside';
import { MEBIBYTE, words } from '../../support/volumes';

/** Clean to us, and to FreeBSD's fsck_ffs if there is one and it can read the volume. */
export function expectClean(source: ByteSource): VolumeReport {
  const report = checkVolume(source);
  expect(report.findings).toEqual([]);
  expect(report.markedClean).toBe(true);
  expect(referenceComplaints(source)).toEqual([]);
  return report;
}

/** Flags for newfs: both formats, both byte orders, and the extremes of block and fragment. */
export const GEOMETRIES = [
  '-U -b 4096 -f 512',
  '-O1 -b 4096 -f 1024',
  '-U -b 8192 -f 8192 --check-hashes all',
  '-U -O1 -b 8192 -f 1024 --byte-order big',
  '-b 16384 -f 8192 --byte-order big --check-hashes all',
  '-U',
  '-U -b 65536 -f 8192',
  '-O1 -b 65536 -f 65536',
];

export function build(
  flags: string,
  fill: (builder: VolumeBuilder) => void,
  sizeBytes = 8 * MEBIBYTE,
): DiskStore {
  const store = new DiskStore(sizeBytes);
  const { options } = parseNewfsFlags(words(flags));
  const builder = new VolumeBuilder(store, { timeSeconds: 1_700_000_000, seed: 1, ...options });
  fill(builder);
  builder.finish();
  return store;
}

const samples = new Map<string, DiskStore>();

/** A volume with something of each kind: /a/b/c, /big with an indirect block, /many with several chunks. */
export function sample(flags = GEOMETRIES[0]): DiskStore {
  const fill = (builder: VolumeBuilder): void => {
    const { root, fs } = builder;
    const random = new Random(7);
    const a = builder.directory(root, 'a');
    const b = builder.directory(a, 'b');
    builder.file(builder.directory(b, 'c'), 'deep', random.bytes(700));
    builder.file(a, 'one', random.bytes(100));
    builder.name(
      root,
      'link',
      builder.file(b, 'two', random.bytes(5000), { links: 2 }),
      FileType.regular,
    );
    builder.file(root, 'big', random.bytes(15 * fs.blockBytes + 10));
    const inlineTarget = encodeText('a/one');
    builder.file(root, 'symlink', 0, { mode: FileType.symlink | 0o777, size: 5, inlineTarget });
    builder.file(root, 'fifo', 0, { mode: FileType.fifo | 0o644 });
    const many = builder.directory(root, 'many');
    for (let file = 0; file < 30; file++)
      builder.file(many, `a-longer-name-${file}`, file % 5 ? 0 : 9);
    builder.directory(root, 'empty');
  };
  if (!samples.has(flags))
    samples.set(flags, build(flags, fill, (/65536/.test(flags) ? 16 : 4) * MEBIBYTE));
  return samples.get(flags)!.fork();
}

/** In a sample, /a and the files with data that have no name outside it. */
export const TREE = ['/a', '/a/one', '/a/b/c/deep'];

/** Damages a volume by path. Each change keeps the check-hashes right, so that it is the only one. */
export class Vandal {
  readonly fs: Superblock;
  private readonly reader: VolumeReader;

  constructor(readonly store: DiskStore) {
    this.fs = findSuperblock(store);
    this.reader = new VolumeReader(store.fork());
  }

  /** As it was before any damage. */
  inode(path: string): NumberedInode {
    const inode = this.reader.lookup(path);
    if (!inode) throw new Error(`no ${path}`);
    return inode;
  }

  edit(offset: number, length: number, change: (bytes: Uint8Array) => unknown): this {
    const bytes = readBytes(this.store, offset, length);
    change(bytes);
    this.store.write(offset, bytes);
    return this;
  }

  editInode(path: string, change: (inode: Inode) => unknown): this {
    const { fs } = this;
    const { number } = this.inode(path);
    const offset = inodeOffset(fs, number);
    return this.edit(offset, fs.inodeBytes, (bytes) => {
      const inode = decodeInode(fs, bytes, 0);
      change(inode);
      encodeInode(fs, bytes, 0, inode);
    });
  }

  /** Makes these files look as if they had been created just before a crash. */
  renew(...paths: string[]): this {
    const now = { seconds: this.fs.timeSeconds, nanoseconds: 0 };
    const times = { birthtime: now, atime: now, mtime: now, ctime: now };
    for (const path of paths) this.editInode(path, (inode) => Object.assign(inode, times));
    return this;
  }

  addLinks(path: string, count: number): this {
    return this.editInode(path, (inode) => (inode.links += count));
  }

  editFirstChunk(path: string, change: (chunk: Uint8Array) => unknown): this {
    return this.edit(this.inode(path).pointers[0] * this.fs.fragmentBytes, CHUNK_BYTES, change);
  }

  unname(directory: string, name: string): this {
    return this.editFirstChunk(directory, (chunk) => removeEntry(this.fs, chunk, 0, name));
  }

  name(directory: string, name: string, target: string): this {
    const { number: inode, mode } = this.inode(target);
    const entry = { name, inode, kind: kindOfMode(mode) };
    return this.editFirstChunk(
      directory,
      (chunk) => retargetEntry(this.fs, chunk, 0, entry) || insertEntry(this.fs, chunk, 0, entry),
    );
  }

  editGroup(number: number, change: (group: CylinderGroup) => unknown): this {
    const { fs } = this;
    return this.edit(groupMapAddress(fs, number) * fs.fragmentBytes, fs.groupBytes, (bytes) => {
      change(new CylinderGroup(fs, number, bytes));
      sealGroup(fs, bytes);
    });
  }

  editSuperblock(change: (fs: Superblock) => unknown): this {
    const fs = findSuperblock(this.store);
    change(fs);
    this.store.write(fs.offset, encodeSuperblock(fs));
    return this;
  }

  /** Marks the volume as a crash would leave it, and gives it back. */
  dirty(): DiskStore {
    return this.editSuperblock((fs) => (fs.clean = false)).store;
  }
}

export function pathsOn(source: ByteSource): string[] {
  return Array.from(new VolumeReader(source).walk(), ({ path }) => path).sort();
}

export function contentsOf(source: ByteSource, path: string): Uint8Array | undefined {
  const reader = new VolumeReader(source);
  const inode = reader.lookup(path);
  return inode && reader.contents(inode);
}
