/** A small volume with a little of everything, for the tests that damage it and get the files out. */
import { DiskStore } from '../../actors/disk-driver/store';
import { VolumeBuilder } from '../../tools/volumes/builder';
import { FileType } from '../../ufs/inode';
import { encodeText } from '../../ufs/names';
import { parseNewfsFlags } from '../../ufs/newfs';
import { VolumeReader } from '../../ufs/reader';
import { MEBIBYTE, words } from '../support/volumes';

/** No byte is 0, and no two blocks are alike. */
function pattern(length: number, salt: number): Buffer {
  return Buffer.from(Uint8Array.from({ length }, (_, at) => 1 + ((at + salt) % 251)));
}

export const CONTENTS: Record<string, Buffer> = {
  '/big': pattern(100_000, 0),
  '/etc/motd': pattern(100, 1),
  '/etc/rc': pattern(5000, 2),
  '/home/ann/notes': pattern(9000, 3),
  '/home/ann/todo': pattern(10, 4),
};

export function addLink(builder: VolumeBuilder, name: string, target: string): number {
  const inlineTarget = encodeText(target);
  const fields = { mode: FileType.symlink | 0o755, inlineTarget, size: inlineTarget.length };
  return builder.file(builder.root, name, 0, fields);
}

export function sampleVolume(flags = '', more?: (builder: VolumeBuilder) => void) {
  const store = new DiskStore(2 * MEBIBYTE);
  const { options } = parseNewfsFlags(words(`-R -b 4k -f 1k -i 16k ${flags}`));
  const builder = new VolumeBuilder(store, options);
  const directories = new Map([['', builder.root]]);
  for (const [path, contents] of Object.entries(CONTENTS)) {
    const names = path.split('/');
    let parent = builder.root;
    for (let depth = 2; depth < names.length; depth++) {
      const above = names.slice(0, depth).join('/');
      parent = directories.get(above) ?? builder.directory(parent, names[depth - 1]);
      directories.set(above, parent);
    }
    builder.file(parent, names.at(-1)!, contents);
  }
  more?.(builder);
  builder.finish();
  const reader = new VolumeReader(store.fork());
  return { store, fs: reader.fs, inodeOf: (path: string) => reader.lookup(path)! };
}
