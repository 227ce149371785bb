/** `bgfsck newfs`. */
import { randomInt } from 'node:crypto';
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { onHostFile } from '../../boot/host/errors';
import { replaceFile } from '../../boot/host/output-file';
import { splitVolumeSpec } from '../../boot/host/volume-file';
import { numberFlag, parseFlags, ToolError } from '../../ufs/flags';
import { newfs } from '../../ufs/newfs';
import { describeNewVolume, runNewfs } from '../../ufs/newfs/command';
import { NEWFS_FLAGS, type NewfsOptions } from '../../ufs/newfs/flags';
import { planSuperblock } from '../../ufs/newfs/superblock';
import { type ImageTool, onlyImage, runImageTool, terminal, withVolume } from './image-tool';

const HELP = `Usage: bgfsck newfs [OPTIONS] IMAGE

Makes a UFS volume, in place of whatever IMAGE holds. IMAGE is a file or a device; IMAGE@p2 is a
partition of a whole disk.

Options:
  --size SIZE        create IMAGE as a sparse file of this size, such as 64m or 3t
  --from DIR         copy the files in DIR into the volume
  -U                 soft updates
  -O 1|2             UFS1 or UFS2 (2)
  -b BYTES           block size, 4k to 64k (32k)
  -f BYTES           fragment size, from an eighth of a block to a whole one (4k)
  -i BYTES           space for each inode (two fragments)
  -m PERCENT         the space that only root may use (8)
  -L LABEL           the volume's label
  -s SECTORS         use only this much of IMAGE; -r SECTORS leaves that much at its end
  -S BYTES           the disk's sector size: the unit of -s and -r, and the least fragment (512)
  -N                 print the geometry and write nothing
  -R                 a fixed time and id, so that the same command gives the same bytes
  -n                 no .snap directory
  --byte-order little|big          (little)
  --check-hashes none|groups|all   all adds the superblock and inodes (groups; UFS2 only)
FreeBSD's -a, -c, -d, -e, -g, -h, -k, -l, -o and -t are taken too.

Example:
  bgfsck newfs -U --size 64m --from ./site disk.img
`;

const TOOL: ImageTool = { name: 'newfs', help: HELP, unusableStatus: 1 };

interface Options extends NewfsOptions {
  fileBytes?: number;
  fromDirectory?: string;
}

export function main(args: string[]): number {
  return runImageTool(TOOL, args, () => {
    const parsed = parseFlags<Options>(args, {
      ...NEWFS_FLAGS,
      '--size': (text) => ({ fileBytes: numberFlag(text, 'size', 1, Number.MAX_SAFE_INTEGER) }),
      '--from': (text) => ({ fromDirectory: text }),
    });
    const image = onlyImage(parsed.operands, 1);
    const options = { timeSeconds: Date.now() / 1000, seed: randomInt(2 ** 32), ...parsed.options };
    const { fileBytes, fromDirectory } = options;
    if (fromDirectory !== undefined) checkSource(fromDirectory, image);
    if (fileBytes === undefined) overwrite(image, options);
    else create(image, fileBytes, options);
    return 0;
  });
}

/** Comes before the old volume is destroyed. */
function checkSource(directory: string, image: string): void {
  onHostFile(directory, () => readdirSync(directory));
  const { path } = splitVolumeSpec(image);
  const place = onHostFile(path, () => realpathSync(existsSync(path) ? path : dirname(path)));
  if (join(place, '/').startsWith(join(realpathSync(directory), '/'))) {
    throw new ToolError(`${image} is inside ${directory}, and would be copied into itself`);
  }
}

function overwrite(image: string, options: Options): void {
  if (!existsSync(splitVolumeSpec(image).path)) {
    throw new ToolError(`${image}: no such file or directory; --size SIZE creates one`);
  }
  withVolume(image, { writable: !options.dryRun }, (medium) => {
    runNewfs(medium, image, options, terminal);
  });
  if (!options.dryRun) fill(image, options);
}

/** The file takes its name only when it is complete, so a failure leaves the old one as it was. */
function create(image: string, sizeBytes: number, options: Options): void {
  if (splitVolumeSpec(image).partition !== undefined) {
    throw new ToolError(`${image}: a partition has its own size; leave out --size`);
  }
  const plan = planSuperblock(sizeBytes, options, (line) => terminal.warn(line));
  const replace = (): void =>
    replaceFile(image, (output) => {
      if (output.draftPath === image) throw new ToolError(`${image}: --size needs a regular file`);
      output.resize(sizeBytes);
      withVolume(output.draftPath, { writable: true }, (medium) => newfs(medium, options));
      fill(output.draftPath, options);
    });
  // Opening the old file refuses a whole disk, and one that another run is writing.
  if (!options.dryRun && existsSync(image)) withVolume(image, { writable: true }, replace);
  else if (!options.dryRun) replace();
  for (const line of describeNewVolume(plan, image)) terminal.print(line);
}

/** Only `--from` needs a whole machine, so only it pays for loading one. */
function fill(image: string, { fromDirectory }: Options): void {
  if (fromDirectory === undefined) return;
  const { importTree } = createRequire(__filename)('./newfs-from') as typeof import('./newfs-from');
  importTree(fromDirectory, image);
}
