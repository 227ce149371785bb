/**
 * Files that hold a disk in some other form: a virtual machine's format, or a compressed stream.
 * bgfsck reads none of them, and gives the user the command that makes a raw image of one.
 *
 * A fixed VHD and a VMDK's `-flat` file are not here. Each is a raw image already.
 */
import { type ByteSource, readBytes } from '../../ufs/medium';
import { holdsUfs } from '../../ufs/partitions';
import { withZerosForLosses } from '../../ufs/unreadable';
import { quote } from './quote';

export interface Container {
  readonly description: string;
  /** Matches the start of the file, whose bytes are taken as characters. */
  readonly signature: RegExp;
  readonly command: (from: string, to: string) => string;
}

/** A gzip image is unpacked in memory. A raw one is read in place, and may be of any size. */
export const MAX_UNPACKED_BYTES = 2 ** 30;
const SIGNED_BYTES = 128;

function diskImage(name: string, qemuName: string, signature: RegExp): Container {
  return {
    description: `a ${name} disk image`,
    signature,
    command: (from, to) => `qemu-img convert -f ${qemuName} -O raw ${from} ${to}`,
  };
}

function compressed(program: string, signature: RegExp): Container {
  return {
    description: `compressed with ${program}`,
    signature,
    command: (from, to) => `${program} -dc ${from} > ${to}`,
  };
}

/* eslint-disable no-control-regex -- signatures are bytes */
export const GZIP = compressed('gzip', /^\x1f\x8b\x08/);

const CONTAINERS = [
  diskImage('qcow', 'qcow', /^QFI\xfb\0\0\0\x01/),
  diskImage('qcow2', 'qcow2', /^QFI\xfb/),
  diskImage('VMDK', 'vmdk', /^(KDMV|COWD|# Disk DescriptorFile)/),
  diskImage('VHD', 'vpc', /^conectix/),
  diskImage('VHDX', 'vhdx', /^vhdxfile/),
  diskImage('VDI', 'vdi', /^[^]{64}\x7f\x10\xda\xbe/),
  GZIP,
  compressed('xz', /^\xfd7zXZ\0/),
  compressed('bzip2', /^BZh[1-9]/),
  // The second form is a skippable frame, with which pzstd begins.
  compressed('zstd', /^(\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)/),
];
/* eslint-enable no-control-regex */

export function containerOf(file: ByteSource): Container | undefined {
  const start = String.fromCharCode(...readBytes(withZerosForLosses(file), 0, SIGNED_BYTES));
  const container = CONTAINERS.find(({ signature }) => signature.test(start));
  // newfs leaves the first sectors alone, so a volume may follow a signature that is out of date.
  return container && (container === GZIP || !holdsUfs(file)) ? container : undefined;
}

/** The command that makes a raw image beside the file, under a name that nothing has yet. */
export function conversionCommand(
  container: Container,
  path: string,
  exists: (path: string) => boolean,
): string {
  // Without the `./`, a program would take `-x` for a flag, and qemu-img `a:b` for a protocol.
  const from = /^(-|[^/]*:)/.test(path) ? `./${path}` : path;
  const stem = from.replace(/(?<=[^/])\.(qcow2?|vmdk|vhdx?|vdi|gz|xz|bz2|zstd?)$/i, '');
  const isNamed = /\.(img|raw|qcow2?|vmdk|vhdx?|vdi)$/i.test(stem);
  let to = isNamed ? stem : `${stem}.img`;
  for (let copy = 1; exists(to); copy++) to = `${stem}.${copy}.img`;
  return container.command(quote(from), quote(to));
}
