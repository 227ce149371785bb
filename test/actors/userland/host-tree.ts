/** Host trees for tests: making one with every kind of file, and describing one. */
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { decodeText, encodeText } from '../../../ufs/names';

export const raw = (path: string): Buffer => Buffer.from(encodeText(path));

export interface HostFile {
  readonly path: string;
  readonly status: fs.Stats;
  /** Of a file's contents, or of a symbolic link's target. */
  readonly sha256: string;
}

/** Everything below `root`, sorted by path. */
export function hostFilesBelow(root: string, below = ''): HostFile[] {
  const files = fs.readdirSync(raw(root + below), 'buffer').flatMap((name) => {
    const path = `${below}/${decodeText(name)}`;
    const whole = raw(root + path);
    const status = fs.lstatSync(whole);
    if (status.isDirectory()) return [{ path, status, sha256: '-' }, ...hostFilesBelow(root, path)];
    if (status.isFIFO()) return [{ path, status, sha256: '-' }];
    const data = status.isFile() ? fs.readFileSync(whole) : fs.readlinkSync(whole, 'buffer');
    return [{ path, status, sha256: createHash('sha256').update(data).digest('hex') }];
  });
  return files.sort((a, b) => (a.path < b.path ? -1 : 1));
}

export function describeHostTree(root: string): string[] {
  return hostFilesBelow(root).map(({ path, status, sha256 }) => {
    const mtime = status.isSymbolicLink() ? '' : Math.floor(status.mtimeMs / 1000);
    return `${path} ${status.mode.toString(8)} ${status.nlink} ${mtime} ${sha256}`;
  });
}
