/**
 * The files that a run leaves. Whatever can be wrong with their names is found before the run
 * begins, and none takes its name until it is whole.
 */
import { accessSync, constants, mkdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError, type System } from '../../boot';
import { onHostFile } from '../../boot/host/errors';
import { fileIdentity } from '../../boot/host/image-file';
import { OutputFile } from '../../boot/host/output-file';
import { imageName, saveImage } from '../../boot/host/save-image';
import { formatEvent } from '../trace/text';
import { outliveReader, writeOut } from './output';

const TRACE_BUFFER_CHARACTERS = 2 ** 18;

export class RunFiles {
  /** What each file is already used for, by its identity or, if it is still to be made, its path. */
  private readonly uses = new Map<string, string>();
  private readonly finishers: (() => void)[] = [];

  constructor(
    private readonly system: System,
    inputs: readonly string[],
  ) {
    for (const path of inputs) {
      const identity = fileIdentity(path);
      if (identity !== undefined) this.uses.set(identity, 'an input of this run');
    }
  }

  /** `--save`. */
  saveDisksIn(directory: string): void {
    onHostFile(directory, () => {
      if (statSync(directory, { throwIfNoEntry: false })?.isDirectory() === false) {
        throw new InputError(`${directory}: is not a directory`);
      }
      mkdirSync(directory, { recursive: true });
      accessSync(directory, constants.W_OK);
    });
    for (const [device, disk] of Object.entries(this.system.disks)) {
      const path = join(directory, imageName(device));
      this.reserve(path, `where --save puts ${device}`);
      if (onHostFile(path, () => statSync(path, { throwIfNoEntry: false }))?.isFile() === false) {
        throw new InputError(`${path}: is not a regular file`);
      }
      this.finishers.push(() => saveImage(path, disk));
    }
  }

  /** `--trace`. */
  traceTo(path: string): void {
    if (path === '-') {
      this.system.trace.subscribe((event) => writeOut(`${formatEvent(event)}\n`));
      return;
    }
    const file = this.create(path, 'the trace');
    let lines = '';
    let failure: Error | undefined;
    const subscription = this.system.trace.subscribe((event) => {
      lines += `${JSON.stringify(event)}\n`;
      if (lines.length < TRACE_BUFFER_CHARACTERS) return;
      try {
        file.write(lines);
        lines = '';
      } catch (error) {
        // RxJS would report it only after the run, when the file had been taken for whole.
        failure = error as Error;
        subscription.unsubscribe();
      }
    });
    this.finishers.push(() => {
      if (failure) throw failure;
      file.write(lines);
      file.commit();
    });
  }

  /** A file for `use`, such as "the trace". The caller commits it. */
  create(path: string, use: string): OutputFile {
    this.reserve(path, use);
    return new OutputFile(path);
  }

  finish(): void {
    for (const finish of this.finishers) finish();
  }

  private reserve(path: string, use: string): void {
    const key = fileIdentity(path) ?? plannedPath(path);
    const other = this.uses.get(key);
    if (other !== undefined) throw new InputError(`${path}: is ${other}, so it cannot be ${use}`);
    this.uses.set(key, use);
    outliveReader();
  }
}

function plannedPath(path: string): string {
  return join(
    onHostFile(path, () => realpathSync(dirname(resolve(path)))),
    basename(path),
  );
}
