/** `bgfsck cat`. */
import { typeName } from '../../actors/userland/shell/format';
import { FileType, fileType } from '../../ufs/inode';
import { readFile } from '../../ufs/salvage/contents';
import { findPath } from '../../ufs/salvage/directories';
import type { Complain, DamagedVolume } from '../../ufs/salvage/volume';
import { parseArguments } from './arguments';
import { writeOut } from './output';
import { defineSalvageCommand, salvage } from './salvage-tool';

const buffer = new Uint8Array(2 ** 20);
const zeros = new Uint8Array(2 ** 20);

export function main(args: string[]): number {
  const command = defineSalvageCommand(
    'cat',
    'Writes files of a UFS volume, which may be damaged, to standard output. Bytes that cannot\n' +
      'be read come out as zeros and are named on standard error, and the status is then 1.',
    'bgfsck cat disk.img /etc/rc.conf',
  ).argument('<PATH...>', "from the volume's root");
  if (!parseArguments(command, args)) return 0;
  const [image, ...paths] = command.args;
  return salvage(image, (volume, reporter) => {
    for (const path of paths) printFile(volume, path, reporter.about(path));
  });
}

function printFile(volume: DamagedVolume, path: string, complain: Complain): void {
  const file = findPath(volume, path, true, complain)?.file;
  if (!file) return;
  if (fileType(file.mode) !== FileType.regular) {
    complain(`is a ${typeName(file).toLowerCase()}`);
    return;
  }
  let written = 0;
  for (const { offset, bytes } of readFile(volume, file, buffer, complain)) {
    writeZeros(offset - written);
    writeOut(bytes);
    written = offset + bytes.length;
  }
  writeZeros(file.size - written);
}

function writeZeros(count: number): void {
  for (let left = count; left > 0; left -= zeros.length) {
    writeOut(zeros.subarray(0, Math.min(left, zeros.length)));
  }
}
