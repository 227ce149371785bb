/** What ls, cat and extract have in common: opening a damaged volume, and telling of its damage. */
import type { Command } from 'commander';
import type { ImageFile } from '../../boot/host/image-file';
import { openVolume } from '../../boot/host/volume-file';
import { InputError } from '../../messages/host-errors';
import type { ByteSource } from '../../ufs/medium';
import { NotUfsError } from '../../ufs/probe';
import { type Complain, DamagedVolume } from '../../ufs/salvage/volume';
import { superblockForReading } from '../../ufs/superblock-search';
import { defineCommand } from './arguments';
import { BatchedOutput, tell } from './output';
import { ProgressBar } from './progress-bar';

const IMAGE_HELP =
  'a file (raw or gzip) or a device, which is only read; IMAGE@p2 chooses among partitions';

/** Keeps results, the progress bar and remarks from writing over each other. */
export class Reporter {
  readonly output = new BatchedOutput();
  readonly progress = new ProgressBar();
  problems = 0;

  note(text: string): void {
    this.output.flush();
    this.progress.hide();
    tell(text);
  }

  /** Any complaint makes the exit status 1. */
  about(path: string): Complain {
    return (problem) => {
      this.problems++;
      this.note(`${path || '/'}: ${problem}`);
    };
  }
}

export function defineSalvageCommand(name: string, description: string, example: string): Command {
  return defineCommand(name, description, [example]).argument('<IMAGE>', IMAGE_HELP);
}

/** Opens the volume for as long as `use` runs, and gives the exit status. */
export function salvage(
  spec: string,
  use: (volume: DamagedVolume, reporter: Reporter, file: ImageFile) => void,
): number {
  const { medium, file } = openVolume(spec, { choosesPartition: true });
  const reporter = new Reporter();
  try {
    use(
      openDamaged(medium, spec, (text) => reporter.note(`${spec}: ${text}`)),
      reporter,
      file,
    );
    reporter.output.flush();
    return reporter.problems > 0 ? 1 : 0;
  } finally {
    reporter.progress.hide();
    file.close();
  }
}

function openDamaged(
  source: ByteSource,
  spec: string,
  note: (text: string) => void,
): DamagedVolume {
  try {
    const { fs, notes } = superblockForReading(source);
    for (const text of notes) note(text);
    return new DamagedVolume(source, fs);
  } catch (error) {
    throw error instanceof NotUfsError ? new InputError(`${spec}: ${error.message}`) : error;
  }
}
