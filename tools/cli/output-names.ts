/** Keeps a command's outputs from replacing its inputs, or each other. */
import { realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../../messages/host-errors';
import { onHostFile } from '../../boot/host/errors';
import { fileIdentity } from '../../boot/host/image-file';
import { OutputFile } from '../../boot/host/output-file';
import { outliveReader } from './output';

export class OutputNames {
  /** What each file is already used for, by its identity or, if it is still to be made, its path. */
  private readonly uses = new Map<string, string>();

  constructor(inputs: readonly string[]) {
    for (const path of inputs) {
      const identity = fileIdentity(path);
      if (identity !== undefined) this.uses.set(identity, 'an input of this run');
    }
  }

  /** A file for `use`, such as "the trace". The caller commits it. */
  create(path: string, use: string): OutputFile {
    this.reserve(path, use);
    return new OutputFile(path);
  }

  reserve(path: string, use: string): void {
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
