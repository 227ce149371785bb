/** `bgfsck tunefs`. */
import { parseTunefsFlags, tunefs, TunefsStatus } from '../../ufs/utilities/tunefs';
import { type ImageTool, onlyImage, runImageTool, terminal, withVolume } from './image-tool';

const HELP = `Usage: bgfsck tunefs OPTION... IMAGE

Changes the settings of a UFS volume that is not mounted. IMAGE is a file or a device; IMAGE@p2 is
a partition of a whole disk.

Options:
  -p                  print the settings and change nothing
  -n enable|disable   soft updates
  -j disable          turn off the journal, so that a check can run in the background
  -m PERCENT          the space that only root may use
  -L LABEL            the volume's label
  -o space|time       what allocation should spare
  -e BLOCKS           the most that a file takes from one cylinder group
  -f BYTES            the expected size of a file
  -s FILES            the expected number of files in a directory
  -k FRAGMENTS        the space held for metadata in each cylinder group
  -a, -N, -l, -t      POSIX.1e ACLs, NFSv4 ACLs, MAC multilabel, TRIM: each enable|disable
  -A                  write the backup superblocks too

Example:
  bgfsck tunefs -n enable -L data disk.img
`;

const TOOL: ImageTool = { name: 'tunefs', help: HELP, unusableStatus: TunefsStatus.badVolume };

export function main(args: string[]): number {
  return runImageTool(TOOL, args, () => {
    const { options, operands } = parseTunefsFlags(args);
    const image = onlyImage(operands, TunefsStatus.usage);
    withVolume(image, { writable: !options.print }, (medium) =>
      tunefs(medium, image, options, terminal),
    );
    return 0;
  });
}
