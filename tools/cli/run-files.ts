/**
 * The files that a run leaves. Whatever can be wrong with their names is found before the run
 * begins, and none takes its name until it is whole.
 */
import { accessSync, constants, mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, type System, type TraceEvent } from '../../boot';
import { onHostFile } from '../../boot/host/errors';
import { imageName } from '../../boot/config/device-names';
import { saveImage } from '../../boot/host/save-image';
import { RunReport } from '../report/run-report';
import { JsonLinesWriter } from '../trace/json-lines';
import { Narrator } from '../../messages/narration/narrator';
import { lineOf } from '../../messages/narration/line';
import { writeOut } from './output';
import { OutputNames } from './output-names';

export class RunFiles {
  private readonly names: OutputNames;
  private readonly finishers: (() => void)[] = [];

  constructor(
    private readonly system: System,
    inputs: readonly string[],
  ) {
    this.names = new OutputNames(inputs);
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
    const paths = new Map<string, string>();
    const reservePaths = (): void => {
      for (const device of Object.keys(this.system.disks).filter((name) => !paths.has(name))) {
        const path = join(directory, imageName(device));
        this.names.reserve(path, `where --save puts ${device}`);
        if (onHostFile(path, () => statSync(path, { throwIfNoEntry: false }))?.isFile() === false) {
          throw new InputError(`${path}: is not a regular file`);
        }
        paths.set(device, path);
      }
    };
    reservePaths();
    this.finishers.push(() => {
      const saved = paths.size;
      for (const [device, path] of paths) saveImage(path, this.system.disks[device]);
      // An edit of /etc/fstab may have added disks.
      reservePaths();
      for (const [device, path] of [...paths].slice(saved))
        saveImage(path, this.system.disks[device]);
    });
  }

  /** `--trace`. */
  traceTo(path: string): void {
    if (path === '-') {
      const narrator = new Narrator();
      this.follow((event) => writeOut(lineOf(narrator.narrate(event))));
      return;
    }
    const file = this.names.create(path, 'the trace');
    const lines = new JsonLinesWriter((text) => file.write(text));
    this.follow((event) => lines.add(event));
    this.finishers.push(() => {
      lines.flush();
      file.commit();
    });
  }

  /** `--report`. */
  reportTo(path: string, title: string): void {
    const file = this.names.create(path, 'the report');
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
}
