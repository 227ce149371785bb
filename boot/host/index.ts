/** The computer that a machine runs on, when that is Node.js: its image files and its file tree. */
import { DiskStore } from '../../actors/disk-driver/store';
import type { Medium } from '../../ufs/medium';
import type { HostAccess } from '../system';
import { hostFiles } from './files';
import { fileIdentity, type ImageFile } from './image-file';
import { openVolume } from './volume-file';

export class NodeHost implements HostAccess {
  readonly files = hostFiles((path) => this.imageIdentities.has(fileIdentity(path) ?? ''));
  private readonly imageIdentities = new Set<string | undefined>();
  private readonly open: { readonly file: ImageFile; readonly writable: boolean }[] = [];

  openImage(spec: string, inPlace: boolean): Medium {
    const { medium, file } = openVolume(spec, { writable: inPlace });
    this.imageIdentities.add(fileIdentity(file.path));
    // A gzip file has been read whole, and a caller who never closes should not run out of files.
    if (file.unpacked) file.close();
    else this.open.push({ file, writable: inPlace });
    return inPlace ? medium : DiskStore.over(medium);
  }

  close(): void {
    for (const { file, writable } of this.open.splice(0)) {
      try {
        if (writable) file.flush();
      } finally {
        file.close();
      }
    }
  }
}
