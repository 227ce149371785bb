/** `save`: a directory of images for each state. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, saveImage } from '../../boot';
import { onHostFile } from '../../boot/host/errors';
import { fileIdentity } from '../../boot/host/image-file';
import { imageName } from '../../boot/config/device-names';
import { splitVolumeSpec } from '../../boot/host/volume-file';
import type { MachineOptions } from './options';
import type { Disks } from './recording';

export class SavedStates {
  /** An image that an earlier run saved here may be what this one starts from. */
  private readonly inputs: ReadonlySet<string | undefined>;

  constructor(
    private readonly directory: string,
    { disks = {} }: MachineOptions,
  ) {
    const paths = Object.values(disks).filter((source) => typeof source === 'string');
    this.inputs = new Set(paths.map((path) => fileIdentity(splitVolumeSpec(path).path)));
    onHostFile(directory, () => mkdirSync(directory, { recursive: true }));
  }

  save(number: number, disks: Disks): void {
    const directory = join(this.directory, `${number}`);
    onHostFile(directory, () => mkdirSync(directory, { recursive: true }));
    for (const [device, disk] of Object.entries(disks)) {
      const path = join(directory, imageName(device));
      if (this.inputs.has(fileIdentity(path) ?? '')) {
        throw new InputError(`${path}: is an input of this run, so a state cannot be saved there`);
      }
      saveImage(path, disk);
    }
  }
}
