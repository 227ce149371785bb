/** `bgfsck ls`. */
import { joinPath, sortedByName } from '../../actors/userland/libc/paths';
import { dateText, majorAndMinor, modeText, tabulate } from '../../actors/userland/shell/format';
import { FileType, fileType, isDevice, isDirectory } from '../../ufs/inode';
import { printable } from '../../ufs/names';
import type { NumberedInode } from '../../ufs/reader';
import { findPath, listDirectory, readLink } from '../../ufs/salvage/directories';
import { readInode } from '../../ufs/salvage/inodes';
import type { DamagedVolume } from '../../ufs/salvage/volume';
import { parseArguments } from './arguments';
import { defineSalvageCommand, type Reporter, salvage } from './salvage-tool';

interface Options {
  readonly l?: boolean;
  readonly R?: boolean;
  readonly i?: boolean;
}

interface Entry {
  readonly name: string;
  readonly path: string;
  readonly inode: number;
  /** Undefined if the inode cannot be read. */
  readonly file: NumberedInode | undefined;
}

export function main(args: string[]): number {
  const command = defineSalvageCommand(
    'ls',
    'Lists the files of a UFS volume, which may be damaged. Damage that it meets is named on\n' +
      'standard error, and the status is then 1.',
    'bgfsck ls -l disk.img /etc',
  )
    .argument('[PATH]', "from the volume's root", '/')
    .option('-l', 'with the mode, links, owner, group, size and time (UTC)')
    .option('-R', 'the directories below, too')
    .option('-i', 'with inode numbers')
    .option('-a', 'changes nothing: names that begin with a dot are always listed');
  if (!parseArguments(command, args)) return 0;
  const [image, path] = command.processedArgs as string[];
  return salvage(image, (volume, reporter) => {
    new Lister(volume, reporter, command.opts<Options>()).list(path);
  });
}

class Lister {
  constructor(
    private readonly volume: DamagedVolume,
    private readonly reporter: Reporter,
    private readonly options: Options,
  ) {}

  /** As in ls(1), a link to a directory stands for that directory, unless -l is given. */
  list(path: string): void {
    const { volume, options } = this;
    const found = findPath(volume, path, false, this.reporter.about(path))?.file;
    if (!found) return;
    const file = options.l ? found : findPath(volume, path, true, () => undefined)?.file;
    if (file && isDirectory(file)) this.listTree(path, file);
    else this.print([{ name: path, path, inode: found.number, file: found }]);
  }

  private listTree(topPath: string, top: NumberedInode): void {
    const { output } = this.reporter;
    const listed = new Map<number, string>();
    const waiting = [{ path: topPath, directory: top }];
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      const { path, directory } = next;
      const earlier = listed.get(directory.number);
      if (earlier !== undefined) {
        this.reporter.note(`${path}: another name for ${earlier}`);
        continue;
      }
      if (this.options.R) output.write(`${listed.size > 0 ? '\n' : ''}${printable(path)}:\n`);
      listed.set(directory.number, path);
      const entries = this.entriesOf(path, directory);
      this.print(entries);
      for (const { path: below, file } of this.options.R ? entries.reverse() : []) {
        if (file && isDirectory(file)) waiting.push({ path: below, directory: file });
      }
    }
  }

  private entriesOf(parentPath: string, directory: NumberedInode): Entry[] {
    const { volume, reporter } = this;
    const { names } = listDirectory(volume, directory, reporter.about(parentPath));
    // The order stored is nearly that of the inodes, and so reads fewer blocks than sorted order.
    const entries = names.map(({ name, inode, type }) => {
      const path = joinPath(parentPath, name);
      return { name, path, inode, file: readInode(volume, inode, reporter.about(path), type) };
    });
    return sortedByName(entries, ({ name }) => name);
  }

  private print(entries: readonly Entry[]): void {
    const { l, i } = this.options;
    const rows = entries.map((entry) => [
      ...(i ? [String(entry.inode)] : []),
      ...(l ? this.inFull(entry) : [entry.name]),
    ]);
    for (const line of tabulate(rows, (i ? 'r' : '') + (l ? 'lrrrrll' : 'l'))) {
      this.reporter.output.write(`${line}\n`);
    }
  }

  private inFull({ name, path, file }: Entry): string[] {
    if (!file) return ['??????????', '?', '?', '?', '?', '?', name];
    const { links, uid, gid, mtime } = file;
    const size = isDevice(file) ? majorAndMinor(file.pointers[0] >>> 0).join(', ') : file.size;
    const isLink = fileType(file.mode) === FileType.symlink;
    const target = isLink
      ? ` -> ${readLink(this.volume, file, this.reporter.about(path)) ?? '?'}`
      : '';
    const numbers = [links, uid, gid, size].map(String);
    return [modeText(file), ...numbers, dateText(mtime.seconds), name + target];
  }
}
