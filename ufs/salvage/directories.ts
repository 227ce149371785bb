/** The names in a damaged volume, and the files that paths lead to. */
import { roundUp } from '../bytes';
import { type DirectoryEntry, readChunk, salvageChunk } from '../directory';
import { FileType, fileType, isDirectory, ROOT_INODE, WHITEOUT_INODE } from '../inode';
import { byteLength, decodeText } from '../names';
import type { NumberedInode } from '../reader';
import { readFile } from './contents';
import { readInode } from './inodes';
import type { Complain, DamagedVolume } from './volume';

export interface Name {
  readonly name: string;
  readonly inode: number;
  /** The type bits of a mode, as the directory has them. */
  readonly type: number;
}

export interface Listing {
  /** Each differs from the others, and is safe as one part of a path: never `.` or `..`. */
  readonly names: readonly Name[];
  /** The inode that `..` names, if it is there. */
  readonly parent: number | undefined;
}

export interface Found {
  /** From the root, with no symbolic link in it. The root's own path is empty. */
  readonly path: string;
  readonly file: NumberedInode;
}

const MAX_SYMBOLIC_LINKS = 32;
/** Leaves room for an inode number within the 255 bytes of a name. */
const MAX_STEM_BYTES = 230;

export function listDirectory(
  volume: DamagedVolume,
  directory: NumberedInode,
  complain: Complain,
): Listing {
  const byName = new Map<string, Name>();
  const repeats: Name[] = [];
  let parent: number | undefined;
  for (const entry of readRecords(volume, directory, complain)) {
    const { name, inode } = entry;
    if (name === '..') parent ??= inode;
    if (name === '.' || name === '..' || inode === WHITEOUT_INODE) continue;
    const earlier = byName.get(name);
    if (!earlier) byName.set(name, entry);
    else if (earlier.inode !== inode) repeats.push(entry);
  }
  for (const entry of repeats) {
    let name = numberedName(entry.name, entry.inode);
    if (byName.get(name)?.inode === entry.inode) continue;
    while (byName.has(name)) name += '#';
    complain(`has the name ${entry.name} twice; the second is taken as ${name}`);
    byName.set(name, { ...entry, name });
  }
  return { names: [...byName.values()], parent };
}

/** A name for a file that cannot have its own. */
export function numberedName(name: string, inode: number): string {
  return `${byteLength(name) > MAX_STEM_BYTES ? '' : name}#${inode}`;
}

/** Names from corrupt chunks come last, and only if their inodes bear them out. */
function* readRecords(
  volume: DamagedVolume,
  directory: NumberedInode,
  complain: Complain,
): Generator<Name, void> {
  const { fs } = volume;
  const size = roundUp(directory.size, fs.chunkBytes);
  const buffer = new Uint8Array(Math.min(size, fs.blockBytes));
  const doubtful: Name[] = [];
  let [soundBytes, hasComplained] = [0, false];
  const pieces = readFile(volume, { ...directory, size, flags: 0 }, buffer, (problem) => {
    hasComplained = true;
    complain(problem);
  });
  for (const { bytes } of pieces) {
    for (let start = 0; start + fs.chunkBytes <= bytes.length; start += fs.chunkBytes) {
      const records = readChunk(fs, bytes, start);
      if (records) soundBytes += fs.chunkBytes;
      else doubtful.push(...salvageChunk(fs, bytes, start).map(nameOf));
      for (const record of records ?? []) if (record.inode !== 0) yield nameOf(record);
    }
  }
  if (soundBytes < size && !hasComplained) complain('a corrupt directory; names may be missing');
  for (const entry of doubtful) {
    const file = readInode(volume, entry.inode, () => undefined, entry.type);
    if (file && (!fs.hasEntryTypes || fileType(file.mode) === entry.type)) yield entry;
  }
}

function nameOf({ name, inode, kind }: DirectoryEntry): Name {
  return { name, inode, type: kind << 12 };
}

/** Gives undefined, after a complaint, if the link is damaged. */
export function readLink(
  volume: DamagedVolume,
  link: NumberedInode,
  complain: Complain,
): string | undefined {
  if (link.size > 0 && link.size <= volume.fs.blockBytes) {
    const [piece] = [...readFile(volume, link, new Uint8Array(link.size), complain)];
    if (piece?.bytes.length === link.size && !piece.bytes.includes(0)) {
      return decodeText(piece.bytes);
    }
  }
  complain(link.size === 0 ? 'a symbolic link with no target' : 'a damaged symbolic link');
  return undefined;
}

/**
 * The file at a path, or undefined after a complaint. Symbolic links lead within the volume, as if
 * it were the root. Damage to a directory on the way is told only if the file is not found.
 */
export function findPath(
  volume: DamagedVolume,
  path: string,
  followsLastLink: boolean,
  complain: Complain,
): Found | undefined {
  let problems: string[] = [];
  const hear: Complain = (problem) => problems.push(problem);
  const finish = (found?: Found, ...reasons: string[]): Found | undefined => {
    for (const problem of [...problems, ...reasons]) complain(problem);
    return found;
  };
  const root = readInode(volume, ROOT_INODE, hear, FileType.directory);
  if (!root) return finish();
  const trail: Found[] = [{ path: '', file: root }];
  const ahead = path.split('/').reverse();
  for (let links = 0, name = ahead.pop(); name !== undefined; name = ahead.pop()) {
    const here = trail[trail.length - 1];
    if (!isDirectory(here.file)) return finish(undefined, 'not a directory');
    if (name === '..' && trail.length > 1) trail.pop();
    if (name === '' || name === '.' || name === '..') continue;
    const entry = listDirectory(volume, here.file, (problem) =>
      hear(`in ${here.path || '/'}: ${problem}`),
    ).names.find((each) => each.name === name);
    if (!entry) return finish(undefined, 'no such file or directory');
    problems = [];
    const file = readInode(volume, entry.inode, hear, entry.type);
    if (!file) return finish();
    if (fileType(file.mode) !== FileType.symlink || (ahead.length === 0 && !followsLastLink)) {
      trail.push({ path: `${here.path}/${name}`, file });
      continue;
    }
    if (++links > MAX_SYMBOLIC_LINKS) return finish(undefined, 'too many levels of symbolic links');
    const target = readLink(volume, file, hear);
    if (target === undefined) return finish();
    if (target.startsWith('/')) trail.length = 1;
    ahead.push(...target.split('/').reverse());
  }
  return finish(trail.at(-1));
}
