/**
 * A file that appears whole or not at all. It is written under another name in the same directory
 * and renamed at the end. A pipe or a terminal has nothing to lose, and is written directly. So is
 * a file that standard output already goes to, as with `/dev/stdout`: to replace it would lose that.
 */
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../messages/host-errors';
import { claimPath, sweepClaims } from './claims';
import { onHostFile } from './errors';
import { writeFully } from './image-file';

const STANDARD_STREAMS = [1, 2];

const unfinished = new Set<OutputFile>();
process.on('exit', () => unfinished.forEach((file) => file.discard()));

export class OutputFile {
  /** Where the bytes are until `commit`. */
  readonly draftPath: string;
  private readonly target: string;
  private readonly fd: number;

  /** Fails at once if `path` cannot be written, so make it before the work that fills it. */
  constructor(readonly path: string) {
    if (path === '') throw new InputError('an output file needs a name');
    const existing = onHostFile(path, () => fs.statSync(path, { throwIfNoEntry: false }));
    if (existing?.isDirectory() || path.endsWith('/')) {
      throw new InputError(`${path}: is a directory`);
    }
    if (existing?.isBlockDevice()) throw new InputError(`${path}: is a disk, not a file`);
    const stream = STANDARD_STREAMS.find((fd) => existing?.isFile() && isOpenOn(fd, existing));
    if (stream !== undefined) {
      this.target = this.draftPath = path;
      this.fd = stream;
    } else if (existing && !existing.isFile()) {
      this.target = this.draftPath = path;
      this.fd = onHostFile(path, () => fs.openSync(path, 'w'));
    } else {
      // A symbolic link stays, and what it points at is replaced.
      this.target = existing ? fs.realpathSync(path) : path;
      const prefix = join(dirname(this.target), `.${basename(this.target).slice(0, 60)}.partial`);
      this.draftPath = claimPath(prefix);
      this.fd = onHostFile(path, () => {
        sweepClaims(prefix);
        return fs.openSync(this.draftPath, 'wx', existing?.mode);
      });
    }
    unfinished.add(this);
  }

  /** Appends, or with `offset` writes there. */
  write(data: string | Uint8Array, offset: number | null = null): void {
    const bytes = typeof data === 'string' ? Buffer.from(data) : data;
    onHostFile(this.path, () => writeFully(this.fd, bytes, offset));
  }

  resize(sizeBytes: number): void {
    onHostFile(this.path, () => fs.ftruncateSync(this.fd, sizeBytes));
  }

  commit(): void {
    if (this.draftPath !== this.target) {
      onHostFile(this.path, () => {
        fs.fsyncSync(this.fd);
        fs.renameSync(this.draftPath, this.target);
      });
    }
    this.discard();
  }

  /** Leaves whatever had the name before. After `commit` it does nothing. */
  discard(): void {
    if (!unfinished.delete(this)) return;
    if (!STANDARD_STREAMS.includes(this.fd)) fs.closeSync(this.fd);
    if (this.draftPath !== this.target) fs.rmSync(this.draftPath, { force: true });
  }
}

function isOpenOn(fd: number, file: fs.Stats): boolean {
  const { dev, ino } = fs.fstatSync(fd);
  return dev === file.dev && ino === file.ino;
}

/** Replaces the file at `path` with what `fill` writes, or if that throws, leaves it alone. */
export function replaceFile(path: string, fill: (file: OutputFile) => void): void {
  const file = new OutputFile(path);
  try {
    fill(file);
    file.commit();
  } finally {
    file.discard();
  }
}
