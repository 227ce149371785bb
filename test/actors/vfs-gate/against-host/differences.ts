/**
 * Every known difference between FreeBSD and Linux that the comparison meets, and how it is met.
 *
 * Besides the errors below:
 * - A directory's size and link count, and a symbolic link's mode, are not compared.
 * - BSD's `link` follows a symbolic link and Linux's does not, so ours is told not to.
 * - Linux's `pwrite` appends to a file opened with O_APPEND, so no such call is made.
 * - Owners and groups are not compared, and every mode lets the owner do anything: the tests may
 *   not be root on the host.
 * - No path has `..`, which could lead out of the host's folder.
 *
 * The comparison of `node:fs` also leaves out three calls in which Node itself is at fault:
 * - `readFile` of a descriptor that cannot be read. Node's asynchronous forms give an empty buffer.
 * - `copyFile` of a directory. Node fails, as we do, but removes the target.
 * - `cp` in a tree with symbolic links, whose checks differ from one version of Node to the next.
 */

interface Difference {
  readonly call: string;
  readonly bsd: string;
  readonly linux: string;
  readonly when: string;
}

const ERRORS: readonly Difference[] = [
  { call: 'unlink', bsd: 'EPERM', linux: 'EISDIR', when: 'the file is a directory' },
  { call: 'open', bsd: 'EMLINK', linux: 'ELOOP', when: 'O_NOFOLLOW meets a symbolic link' },
  { call: 'link', bsd: 'EPERM', linux: 'EEXIST', when: 'a directory, to a name that exists' },
  { call: 'rename', bsd: 'EISDIR', linux: 'ENOTEMPTY', when: 'a file, over its own ancestor' },
  { call: 'rename', bsd: 'ENOTDIR', linux: 'EINVAL', when: 'a directory, over a file inside it' },
  { call: 'rename', bsd: 'ENOENT', linux: 'ENOTDIR', when: 'both paths are bad' },
  { call: 'rename', bsd: 'ENOENT', linux: 'ELOOP', when: 'both paths are bad' },
];

export function isKnownDifference(call: string, bsd: unknown, linux: unknown): boolean {
  return ERRORS.some((known) => known.call === call && known.bsd === bsd && known.linux === linux);
}
