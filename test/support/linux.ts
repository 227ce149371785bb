/** Reads volumes through the Linux kernel's UFS driver, with the kernel run as a process. */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { decodeText } from '../../ufs/names';

export const LINUX_MODULES = '/usr/lib/uml/modules';
/** Larger files are listed without a hash: they are sparse, and reading their holes takes long. */
export const MAX_HASHED_BYTES = 256 * 2 ** 20;
const DISK_LETTERS = 'abcdefghijklmnop';

/** One file, with every column as text. A symbolic link's hash is that of its target. */
export type ListedFile = Record<(typeof COLUMNS)[number], string>;
// prettier-ignore
export const COLUMNS = ['path', 'inode', 'mode', 'links', 'uid', 'gid', 'size', 'mtime', 'sha256'] as const;

export function rowOf(fields: readonly string[]): ListedFile {
  return Object.fromEntries(COLUMNS.map((column, at) => [column, fields[at]])) as ListedFile;
}

export function byPath(a: ListedFile, b: ListedFile): number {
  return a.path < b.path ? -1 : 1;
}

/**
 * Everything below the root of each image, sorted by path. Throws, with the kernel's words, if it
 * will not mount one or complains while reading. Starting the kernel is the cost: pass many at once.
 */
export function linuxListings(images: readonly string[]): ListedFile[][] {
  if (images.length > DISK_LETTERS.length) {
    const rest = images.slice(DISK_LETTERS.length);
    return [...linuxListings(images.slice(0, DISK_LETTERS.length)), ...linuxListings(rest)];
  }
  const work = fs.mkdtempSync(join(tmpdir(), 'bgfsck-linux-'));
  try {
    const log = runKernel(work, images);
    return images.map((image, index) => {
      const result = join(work, DISK_LETTERS[index]);
      if (!fs.existsSync(`${result}.done`)) throw new Error(`Linux cannot read ${image}:\n${log}`);
      return parseListing(fs.readFileSync(`${result}.list`), fs.readFileSync(`${result}.sums`));
    });
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
}

function runKernel(work: string, images: readonly string[]): string {
  // Links keep commas and spaces in an image's path away from the kernel's command line.
  const disks = images.map((image, index) => {
    fs.symlinkSync(resolve(image), join(work, `${index}.img`));
    return `ubd${index}r=${join(work, `${index}.img`)}`;
  });
  fs.mkdirSync(join(work, 'mnt'));
  fs.writeFileSync(join(work, 'init'), initScript(work, images.length), { mode: 0o755 });
  const root = ['rootfstype=hostfs', 'rootflags=/', 'ro', `init=${join(work, 'init')}`];
  const machine = ['mem=256M', 'quiet', 'con=null', 'con0=null,fd:1', `uml_dir=${work}`];
  // The kernel ends by signalling its whole process group, so it gets a session of its own.
  const run = spawnSync('setsid', ['-w', 'linux.uml', ...machine, ...root, ...disks], {
    stdio: ['ignore', 'pipe', 'pipe'],
    encoding: 'utf8',
    timeout: 100_000,
  });
  return (run.stdout + run.stderr).slice(-2000);
}

function initScript(work: string, disks: number): string {
  return `#!/bin/sh
export PATH=/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C
mount -t proc proc /proc
mount -t hostfs -o ${work} none ${work}
cd ${work}
insmod ${LINUX_MODULES}/$(uname -r)/kernel/fs/ufs/ufs.ko
for disk in ${[...DISK_LETTERS.slice(0, disks)].join(' ')}; do
  mount -t ufs -o ro,ufstype=ufs2 /dev/ubd$disk mnt 2>/dev/null ||
    mount -t ufs -o ro,ufstype=44bsd /dev/ubd$disk mnt || continue
  dmesg -C
  find mnt -mindepth 1 -printf '/%P\\0%i\\0%M\\0%n\\0%U\\0%G\\0%s\\0%Ts\\0%l\\0' >$disk.list &&
    find mnt -type f -size -${MAX_HASHED_BYTES + 1}c -exec sha256sum -z {} + >$disk.sums &&
    ! dmesg | grep -i ufs && touch $disk.done
  umount mnt
done
sync
echo o >/proc/sysrq-trigger
sleep 10
`;
}

function parseListing(list: Uint8Array, sums: Uint8Array): ListedFile[] {
  const hashes = new Map(
    decodeText(sums)
      .split('\0')
      .map((line) => [line.slice(64 + '  mnt'.length), line.slice(0, 64)]),
  );
  const fields = Buffer.from(list).toString('latin1').split('\0');
  const files: ListedFile[] = [];
  for (let at = 0; at + COLUMNS.length < fields.length; at += COLUMNS.length) {
    const file = rowOf(fields.slice(at, at + COLUMNS.length));
    file.path = decodeText(Buffer.from(file.path, 'latin1'));
    file.sha256 = file.mode.startsWith('l')
      ? createHash('sha256').update(file.sha256, 'latin1').digest('hex')
      : (hashes.get(file.path) ?? '-');
    files.push(file);
  }
  return files.sort(byPath);
}
