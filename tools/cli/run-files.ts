/**
 * The files that a run leaves. Whatever can be wrong with their names is found before the run
 * begins, and none takes its name until it is whole.
 */
import { accessSync, constants, mkdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError, type System, type TraceEvent } from '../../boot';
import { onHostFile } from '../../boot/host/errors';
import { fileIdentity } from '../../boot/host/image-file';
import { OutputFile } from '../../boot/host/output-file';
import { imageName, saveImage } from '../../boot/host/save-image';
import { RunReport } from '../report/run-report';
import { JsonLinesWriter } from '../trace/json-lines';
import { Narrator } from '../trace/narrator';
import { lineOf } from '../trace/text';
import { outliveReader, writeOut } from './output';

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
      const narrator = new Narrator();
      this.follow((event) => writeOut(lineOf(narrator.narrate(event))));
      return;
    }
    const file = this.create(path, 'the trace');
    const lines = new JsonLinesWriter((text) => file.write(text));
    this.follow((event) => lines.add(event));
    this.finishers.push(() => {
      lines.flush();
      file.commit();
    });
  }

  /** `--report`. */
  reportTo(path: string, title: string): void {
    const file = this.create(path, 'the report');
    const narrator = new Narrator();
    const { disks } = this.system;
    const report = new RunReport((text) => file.write(text), {
      title,
      names: narrator.names,
      disks,
    });
    this.follow((event) => report.add(narrator.narrate(event)));
    this.finishers.push(() => {
      report.finish();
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

  /** Hands `listener` each event. If it fails, so does `finish`, ahead of any later finisher. */
  private follow(listener: (event: TraceEvent) => void): void {
    let failure: Error | undefined;
    const subscription = this.system.trace.subscribe((event) => {
      try {
        listener(event);
      } catch (error) {
        // RxJS would report it only after the run, when the file had been taken for whole.
        failure = error as Error;
        subscription.unsubscribe();
      }
    });
    this.finishers.push(() => {
      subscription.unsubscribe();
      if (failure) throw failure;
    });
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
