/**
 * A temporary folder that is removed however this process ends, even by `kill -9`. A janitor waits
 * for the end of a pipe from this process. It then kills the commands that are still running,
 * unmounts the machine, and removes the folder.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onHostFile } from '../../../boot/host/errors';

/** While a `Runner` has a command, its file `group` holds the command's process group. */
const JANITOR = `
read -r _
for file in "$1"/*/group; do read -r group < "$file" && kill -KILL "-$group"; done
rmdir "$1/mount" || umount -i -c -f -l "$1/mount" || fusermount3 -uz "$1/mount"
for try in 1 2 3; do rm -rf "$1" && break; chmod -R u+rwx "$1"; sleep 0.1; done
`;

export class Scratch {
  readonly mountPoint: string;
  private readonly path: string;
  private readonly janitor: ChildProcess;

  constructor() {
    const parent = tmpdir();
    this.path = onHostFile(parent, () => mkdtempSync(join(realpathSync(parent), 'bgfsck-run-')));
    this.janitor = spawn('sh', ['-c', JANITOR, 'sh', this.path], {
      stdio: ['pipe', 'ignore', 'ignore'],
      cwd: '/',
      detached: true,
    });
    this.mountPoint = this.folder('mount');
  }

  /** Makes a folder in this one. */
  folder(name: string): string {
    const path = join(this.path, name);
    onHostFile(path, () => mkdirSync(path));
    return path;
  }

  async remove(): Promise<void> {
    this.janitor.stdin?.end();
    if (this.janitor.exitCode === null) await once(this.janitor, 'exit');
  }
}
