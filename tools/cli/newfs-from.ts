/** `newfs --from`: a machine mounts the new volume and imports the tree, as its shell would. */
import { resolve } from 'node:path';
import { createSystem } from '../../boot';
import { ToolError } from '../../ufs/flags';

/** Nothing is lost if the copy is cut short, so its writes need no order. */
const FSTAB = `/dev/ada0 /    ufs rw       0 0
               /dev/ada1 /mnt ufs rw,async 0 0`;

/** The kernel has one error for running out of blocks and for running out of inodes. */
const OUT_OF_SPACE_ADVICE = '; use a larger volume, or for more inodes a smaller -i';

/** Throws `ToolError` with the first thing that could not be copied. */
export function importTree(directory: string, image: string): void {
  const disks = { '/dev/ada0': 'new:4m', '/dev/ada1': resolve(image) };
  const system = createSystem({ fstab: FSTAB, disks, inPlace: true });
  try {
    if (system.boot().state !== 'multiuser') throw new Error(system.console);
    const before = system.console.length;
    system.shell.run(`import '${resolve(directory).replaceAll("'", `'\\''`)}/' /mnt`);
    const problems = system.console.slice(before).split('\n').filter(Boolean);
    system.halt();
    if (!system.shell.failed) return;
    const first = problems[0].replace(/^import: (\/mnt(?=\/))?/, '');
    const more = problems.length > 1 ? ` (and ${problems.length - 1} more)` : '';
    const advice = first.includes('No space left') ? OUT_OF_SPACE_ADVICE : '';
    throw new ToolError(`cannot copy ${first}${more}${advice}`);
  } finally {
    system.close();
  }
}
