/**
 * Mapped files. A store changes memory only, and so needs no gate; the volume changes at pageout.
 * A dirty page keeps just the bytes that were stored, so that it cannot undo a later `write`.
 */
import { SystemError } from '../../../messages/errors';
import type { Task } from '../../../messages/bus/task';
import { FileType } from '../../../ufs/inode';
import { requireCount } from '../arguments';
import type { Caller } from '../caller';
import type { Mount, Passage } from '../mount';
import { allowsReading, allowsWriting, type OpenFile, type OpenInode } from '../open-file';
import { writeWhole } from './contents';

const PAGE_BYTES = 4096;

interface DirtyPage {
  readonly bytes: Uint8Array;
  /** 1 for each byte that has been stored. */
  readonly stored: Uint8Array;
}

export interface Mapping {
  readonly open: OpenInode;
  readonly offset: number;
  readonly length: number;
  /** By their offsets in the file. */
  readonly dirtyPages: Map<number, DirtyPage>;
}

interface Mapped {
  /** Undefined once the file has been revoked. */
  readonly mount: Mount | undefined;
  readonly mapping: Mapping;
}

export function* byMapping(caller: Caller, message: { mapping: number }): Task<Mapped> {
  const mapping = caller.mappings.get(message.mapping);
  if (!mapping) throw new SystemError('EINVAL');
  return { mount: mapping.open.isRevoked ? undefined : mapping.open.mount, mapping };
}

export function whenDirty(_: object, { mapping }: Mapped): Passage {
  return mapping.dirtyPages.size > 0 ? 'gated' : 'free';
}

export function* mmap(
  caller: Caller,
  open: OpenFile,
  { offset, length }: { offset: number; length: number },
): Task<number> {
  if (requireCount(offset) % PAGE_BYTES !== 0 || requireCount(length) === 0) {
    throw new SystemError('EINVAL');
  }
  if (!open.mount || open.type !== FileType.regular) throw new SystemError('ENODEV');
  if (!allowsReading(open.flags)) throw new SystemError('EACCES');
  open.retain();
  caller.mappings.set(++caller.lastMapping, { open, offset, length, dirtyPages: new Map() });
  return caller.lastMapping;
}

export function* store(
  caller: Caller,
  { mapping }: Mapped,
  { offset, data }: { offset: number; data: Uint8Array },
): Task {
  const fits = requireCount(offset) + data.length <= mapping.length;
  if (!fits || !allowsWriting(mapping.open.unlessRevoked().flags)) throw new SystemError('EFAULT');
  for (let done = 0; done < data.length;) {
    const within = (offset + done) % PAGE_BYTES;
    const piece = data.subarray(done, done + PAGE_BYTES - within);
    const page = dirtyPage(mapping, mapping.offset + offset + done - within);
    page.bytes.set(piece, within);
    page.stored.fill(1, within, within + piece.length);
    done += piece.length;
  }
  yield* caller.vfs.chargeCopy(data.length);
}

function dirtyPage({ dirtyPages }: Mapping, offset: number): DirtyPage {
  let page = dirtyPages.get(offset);
  if (!page) {
    page = { bytes: new Uint8Array(PAGE_BYTES), stored: new Uint8Array(PAGE_BYTES) };
    dirtyPages.set(offset, page);
  }
  return page;
}

/** Stores beyond the end of the file are dropped: a mapping never makes a file longer. */
export function* pageout(caller: Caller, { mapping }: Mapped): Task {
  const open = mapping.open.unlessRevoked();
  const { size } = yield* caller.vfs.ffs.stat({ file: open.file });
  for (const [offset, page] of mapping.dirtyPages) {
    const stored = page.stored.subarray(0, Math.max(0, size - offset));
    for (let start = stored.indexOf(1); start >= 0;) {
      const gap = stored.indexOf(0, start);
      const end = gap < 0 ? stored.length : gap;
      yield* writeWhole(caller, open, offset + start, page.bytes.subarray(start, end));
      start = stored.indexOf(1, end);
    }
    mapping.dirtyPages.delete(offset);
  }
}

export function* munmap(caller: Caller, mapped: Mapped, message: { mapping: number }): Task {
  caller.mappings.delete(message.mapping);
  try {
    if (mapped.mount) yield* pageout(caller, mapped);
  } finally {
    yield* mapped.mapping.open.release();
  }
}
