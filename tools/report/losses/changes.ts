/** What users have done to the files of one mounted volume, as far as the trace shows. */
import { asNumber, asRecord, asText, type RecordedEvent } from '../../../messages/narration/fields';
import type { VolumeNames } from '../../../messages/narration/volume-names';
import { isDirectory } from '../../../ufs/inode';

/** Far more than a cache can hold back, so a file that is forgotten has long been on the disk. */
const MOST_FILES = 100_000;
const STORAGE_UPDATE = /^(?:the size and pointers|an indirect pointer) of inode (\d+)$/;
export const STATUS_FIELDS = ['mode', 'uid', 'gid', 'flags'] as const;
export type StatusField = (typeof STATUS_FIELDS)[number];

/** One life of one inode. */
export interface Life {
  readonly inode: number;
  readonly generation: number;
}

/** A name that a file has, or has had. */
export interface Place {
  readonly directory: Life;
  readonly name: string;
  /** The message that last gave or took it, and its path then. */
  seq: number;
  path: string;
  isPresent: boolean;
}

export interface ChangedFile extends Life {
  isNew: boolean;
  isDirectory: boolean;
  /** By `keyOfPlace`. */
  readonly places: Map<string, Place>;
  /** The least that its size can be. It is `isExact` once the file has been made or truncated. */
  contents?: { readonly seq: number; readonly size: number; readonly isExact: boolean };
  status?: { readonly seq: number; readonly values: Partial<Record<StatusField, number>> };
}

export class Changes {
  /** By `keyOf`, with the latest to change last. */
  readonly files = new Map<string, ChangedFile>();
  /** The pending updates to a size or to pointers, and whose they are. */
  readonly storageUpdates = new Map<number, number>();

  constructor(readonly names: VolumeNames) {}

  noteUpdate({ type, update, what }: RecordedEvent): void {
    const inode = type === 'softdep.pending' ? STORAGE_UPDATE.exec(asText(what))?.[1] : undefined;
    if (inode === undefined) this.storageUpdates.delete(asNumber(update));
    else this.storageUpdates.set(asNumber(update), Number(inode));
  }

  /** Takes a request to the file system that has succeeded. */
  apply(request: RecordedEvent, result: unknown): void {
    const { seq } = request;
    const file = this.touch(request.file ?? result);
    switch (request.type) {
      case 'ffs.create':
        file.isNew = true;
        file.isDirectory = isDirectory({ mode: asNumber(request.mode) });
        this.setPlace(file, request, seq, true);
        break;
      case 'ffs.link':
      case 'ffs.remove':
        this.setPlace(file, request, seq, request.type === 'ffs.link');
        break;
      case 'ffs.rename':
        if (request.replaced)
          this.setPlace(this.touch(request.replaced), request.target, seq, false);
        this.setPlace(file, request.source, seq, false);
        this.setPlace(file, request.target, seq, true);
        break;
      case 'ffs.write': {
        const { size = 0, isExact = file.isNew } = file.contents ?? {};
        file.contents = { seq, size: Math.max(size, asNumber(result)), isExact };
        break;
      }
      case 'ffs.truncate':
        file.contents = { seq, size: asNumber(request.size), isExact: true };
        break;
      case 'ffs.setStatus': {
        const changes = Object.entries(asRecord(request.changes));
        const values = Object.fromEntries(
          changes.filter(([field]) => STATUS_FIELDS.some((name) => name === field)),
        );
        file.status = { seq, values: { ...file.status?.values, ...values } };
      }
    }
  }

  pathOf({ directory, name }: Pick<Place, 'directory' | 'name'>): string {
    const parent = this.names.pathOf(directory.inode) ?? `(directory ${directory.inode})`;
    return `${parent === '/' ? '' : parent}/${name}`;
  }

  private touch(handle: unknown): ChangedFile {
    const { files } = this;
    const life = lifeOf(handle);
    const key = keyOf(life);
    const file = files.get(key) ?? {
      ...life,
      isNew: false,
      isDirectory: false,
      places: new Map<string, Place>(),
    };
    files.delete(key);
    files.set(key, file);
    if (files.size > 2 * MOST_FILES)
      for (const old of [...files.keys()].slice(0, MOST_FILES)) files.delete(old);
    return file;
  }

  private setPlace(file: ChangedFile, fields: unknown, seq: number, isPresent: boolean): void {
    const { directory, name } = asRecord(fields);
    const place = { directory: lifeOf(directory), name: asText(name) };
    file.places.set(keyOfPlace(place), { ...place, seq, path: this.pathOf(place), isPresent });
  }
}

export function lifeOf(handle: unknown): Life {
  const { inode, generation } = asRecord(handle);
  return { inode: asNumber(inode), generation: asNumber(generation) };
}

export function keyOf({ inode, generation }: Life): string {
  return `${inode}:${generation}`;
}

export function keyOfPlace({ directory, name }: Pick<Place, 'directory' | 'name'>): string {
  return `${keyOf(directory)}/${name}`;
}
