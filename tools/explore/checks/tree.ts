/**
 * A digest of what a program can see on a volume: its names, and each file's type, mode, owner,
 * flags, attributes and bytes. Times, link counts and inode numbers are left out.
 */
import { createHash } from 'node:crypto';
import type { DiskStore } from '../../../boot';
import { isZero } from '../../../ufs/bytes';
import type { DirectoryEntry } from '../../../ufs/directory';
import { isDirectory, ROOT_INODE, WHITEOUT_INODE } from '../../../ufs/inode';
import { findSuperblock } from '../../../ufs/probe';
import { type NumberedInode, VolumeReader } from '../../../ufs/reader';
import type { Superblock } from '../../../ufs/superblock';
import { factsOf, hasContents } from '../promises/file-history';
import { PageLog, type Reading } from './page-log';

/** What lies in a file's blocks. */
interface Body {
  readonly digest: string;
  /** In order of name. */
  readonly entries: readonly DirectoryEntry[];
}

/** For each form that an inode has had. */
const BODIES_KEPT = 4;

/** It remembers the files that it has read, so all its disks must be of one volume. */
export class TreeDigests {
  private fs: Superblock | undefined;
  private readonly bodies = new Map<string, Reading<Body>[]>();

  /** Throws `DamageError` or `NotUfsError`. */
  of(disk: DiskStore): string {
    const fs = (this.fs ??= findSuperblock(disk));
    const [reader, log] = [new VolumeReader(disk, fs), new PageLog(disk)];
    // A file is known by its place in the walk, so that two names for one file show.
    const places = new Map([[ROOT_INODE, 0]]);
    const lines: string[] = [];
    for (const number of places.keys()) {
      const { digest, entries } = this.bodyOf(log, fs, reader.inode(number));
      lines.push(digest);
      for (const { inode } of entries) {
        if (!places.has(inode)) places.set(inode, places.size);
        lines.push(`${places.get(inode) ?? 0}`);
      }
    }
    return createHash('sha256').update(lines.join(' ')).digest('base64');
  }

  private bodyOf(log: PageLog, fs: Superblock, file: NumberedInode): Body {
    const { number, mode, uid, gid, flags, size, pointers, inlineTarget = [] } = file;
    const attributes = [file.attributeBytes, file.attributePointers];
    const key = [number, mode, uid, gid, flags, size, pointers, inlineTarget, attributes].join(' ');
    const known = this.bodies.get(key) ?? [];
    let reading = known.findLast((each) => log.stillHas(each));
    if (!reading) {
      reading = log.noting(() => readBody(new VolumeReader(log, fs), file));
      this.bodies.set(key, [...known.slice(1 - BODIES_KEPT), reading]);
    }
    return reading.result;
  }
}

function readBody(reader: VolumeReader, file: NumberedInode): Body {
  const { blockBytes } = reader.fs;
  const entries = (isDirectory(file) ? reader.entries(file) : [])
    .filter(({ name, inode }) => name !== '.' && name !== '..' && inode !== WHITEOUT_INODE)
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const size = isDirectory(file) ? 0 : file.size;
  const names = entries.map(({ name }) => name);
  const hash = createHash('sha256');
  hash.update(JSON.stringify([size, names, [...factsOf(reader, file)].sort()]));
  for (const { block } of hasContents(file) ? reader.storedBlocks(file) : []) {
    const bytes = reader.read(file, block * blockBytes, blockBytes);
    if (!isZero(bytes)) hash.update(` ${block} `).update(bytes);
  }
  return { digest: hash.digest('base64'), entries };
}
