/** `bgfsck extract`. */
import { mkdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { onHostFile } from '../../boot/host/errors';
import { hostFiles } from '../../boot/host/files';
import { fileIdentity } from '../../boot/host/image-file';
import { runWithoutSleeping } from '../../messages/bus/task';
import { formatSize } from '../../ufs/sizes';
import { Extraction } from '../extract';
import { Helper } from '../extract/helper';
import { parseArguments } from './arguments';
import { defineSalvageCommand, salvage } from './salvage-tool';

export function main(args: string[]): number {
  const command = defineSalvageCommand(
    'extract',
    'Copies all that can be read out of a UFS volume, which may be unclean, damaged or cut short.\n' +
      'Files that have lost their names go to DIR/lost+found. What cannot be read is named on\n' +
      'standard error, and the status is then 1.',
    'bgfsck extract disk.img rescued /etc /home',
  )
    .argument('<DIR>', 'where the files go, each under its whole path; it is made if need be')
    .argument('[PATH...]', 'only these files and directories');
  if (!parseArguments(command, args)) return 0;
  const [image, directory, ...paths] = command.args;
  return salvage(image, (volume, reporter, file) => {
    const imageIdentity = fileIdentity(file.path);
    const host = hostFiles((path) => fileIdentity(path) === imageIdentity);
    onHostFile(directory, () => mkdirSync(directory, { recursive: true }));
    const root = runWithoutSleeping(host.prepareDestination(directory));
    // A second thread would have to unpack a gzip image again.
    const isHelped = availableParallelism() > 1 && !file.unpacked;
    const helper = isHelped ? new Helper({ spec: image, root, fs: volume.fs }) : undefined;
    const extraction = new Extraction(volume, host, root, reporter, helper);
    if (paths.length === 0) extraction.copyAll();
    else extraction.copyPaths(paths);

    const { files, bytes, orphans, orphanage } = extraction;
    const parts = [`extracted ${count(files, 'file')} (${formatSize(bytes)})`];
    if (orphans > 0) parts.push(`${count(orphans, 'orphan')} in ${orphanage}`);
    if (reporter.problems > 0) parts.push(`${count(reporter.problems, 'problem')}, named above`);
    reporter.note(parts.join('; '));
  });
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}
