/** `bgfsck dumpfs`. */
import { dumpfs, parseDumpfsFlags } from '../../ufs/utilities/dumpfs';
import { ToolError } from '../../ufs/flags';
import { attempt, type ImageTool, runImageTool, terminal, withVolume } from './image-tool';

const HELP = `Usage: bgfsck dumpfs [-s | -m | -l | -f | -ff] IMAGE...

Prints the superblock and the cylinder groups of a UFS volume. IMAGE is a file (raw or gzip) or a
device; IMAGE@p2 is a partition of a whole disk.

Options:
  -s   the superblock alone
  -m   a newfs command that makes a volume like it
  -l   its name under /dev/ufsid
  -f   the free fragments, as ranges; -ff one a line

Example:
  bgfsck dumpfs -s disk.img
`;

const TOOL: ImageTool = { name: 'dumpfs', help: HELP, unusableStatus: 1 };

export function main(args: string[]): number {
  return runImageTool(TOOL, args, () => {
    const { options, operands } = parseDumpfsFlags(args);
    if (operands.length === 0) throw new ToolError('no image given; see --help');
    const statuses = operands.map((image) =>
      attempt(TOOL, () => {
        withVolume(image, {}, (medium) => dumpfs(medium, image, options, terminal));
        return 0;
      }),
    );
    return Math.max(...statuses);
  });
}
