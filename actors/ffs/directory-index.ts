/**
 * A directory's names and free space, in memory, so that neither a lookup nor a create has to scan
 * it. It does the job of BSD's name cache and `dirhash`.
 */
import { type DirectoryEntry, MAX_NAME_BYTES, recordBytes } from '../../ufs/directory';
import { byteLength } from '../../ufs/names';

export interface IndexedEntry extends DirectoryEntry {
  /** Which of the directory's 512-byte chunks it is in. */
  readonly chunk: number;
}

const MAX_RECORD_WORDS = recordBytes(MAX_NAME_BYTES) / 4;

function recordWords(name: string): number {
  return recordBytes(byteLength(name)) / 4;
}

export class DirectoryIndex {
  private readonly entries = new Map<string, IndexedEntry>();
  /** For each chunk, in words of four bytes. */
  private readonly freeWords: number[] = [];
  /** For each size of record: no chunk before this one has room for it. */
  private readonly firstWithRoom: number[] = [];

  get(name: string): IndexedEntry | undefined {
    return this.entries.get(name);
  }

  /** All but `.` and `..`. */
  *children(): Generator<IndexedEntry> {
    for (const entry of this.entries.values()) {
      if (entry.name !== '.' && entry.name !== '..') yield entry;
    }
  }

  /** This one does scan. */
  hasChild(wanted: number): boolean {
    for (const { inode } of this.children()) if (inode === wanted) return true;
    return false;
  }

  /** Appends an empty chunk, and returns its number. */
  addChunk(bytes: number): number {
    return this.freeWords.push(bytes / 4) - 1;
  }

  chunkWithRoomFor(name: string): number | undefined {
    const { freeWords, firstWithRoom } = this;
    const words = recordWords(name);
    let chunk = firstWithRoom.at(words) ?? 0;
    while (chunk < freeWords.length && freeWords[chunk] < words) chunk++;
    while (firstWithRoom.length <= words) firstWithRoom.push(0);
    firstWithRoom[words] = chunk;
    return chunk < freeWords.length ? chunk : undefined;
  }

  /** Adds a name, or points one at another inode. */
  set(entry: IndexedEntry): void {
    if (!this.entries.has(entry.name)) this.freeWords[entry.chunk] -= recordWords(entry.name);
    this.entries.set(entry.name, entry);
  }

  delete({ name, chunk }: IndexedEntry): void {
    const { firstWithRoom } = this;
    this.entries.delete(name);
    const room = Math.min((this.freeWords[chunk] += recordWords(name)), MAX_RECORD_WORDS);
    for (let words = 0; words <= room && words < firstWithRoom.length; words++) {
      if (firstWithRoom[words] > chunk) firstWithRoom[words] = chunk;
    }
  }
}
