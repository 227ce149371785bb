/** Builds a machine without Node. Its only files of the host are the images that the user has given. */
import type { SystemOptions } from '../../../boot/config/options';
import { System } from '../../../boot/system';
import { InputError } from '../../../messages/host-errors';
import type { Medium } from '../../../ufs/medium';
import type { Images } from './images';

export function buildSystem(options: SystemOptions, images?: Images): System {
  const openImage = (spec: string): Medium => {
    const image = images?.open(spec);
    if (!image) throw new InputError(`${spec}: no such image; drop that file on the page`);
    return image;
  };
  return new System(options, { openImage, close: () => undefined });
}
