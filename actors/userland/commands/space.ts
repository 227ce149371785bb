/** Commands that say where the space has gone. */
import type { MountStatus } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { isDirectory } from '../../../ufs/inode';
import { formatSize } from '../../../ufs/sizes';
import { type Options, parseCount } from '../shell/arguments';
import type { Command, CommandTable, Invocation } from '../shell/command';
import { tabulate } from '../shell/format';
import { MachineTree } from '../shell/machine-tree';
import { walk } from '../shell/walk';

const UNITS: Record<string, readonly [bytes: number, heading: string]> = {
  b: [SECTOR_BYTES, '512-blocks'],
  k: [2 ** 10, '1K-blocks'],
  m: [2 ** 20, '1M-blocks'],
  g: [2 ** 30, '1G-blocks'],
};

function sizeText(options: Options, bytes: number, round: (units: number) => number): string {
  const unit = options.last('bkmgh') ?? 'k';
  return unit === 'h' ? formatSize(bytes, 'column') : String(round(bytes / UNITS[unit][0]));
}

function percent(used: number, whole: number): string {
  return `${whole <= 0 ? 100 : Math.round((100 * used) / whole)}%`;
}

function volumeRow(options: Options, volume: MountStatus): string[] {
  const { totalFragments, availableFragments, totalInodes, freeInodes } = volume;
  const used = totalFragments - volume.freeFragments;
  const usedInodes = totalInodes - freeInodes;
  return [
    volume.device,
    ...[totalFragments, used, availableFragments].map((fragments) =>
      sizeText(options, fragments * volume.fragmentBytes, Math.trunc),
    ),
    percent(used, used + availableFragments),
    ...(options.has('i')
      ? [`${usedInodes}`, `${freeInodes}`, percent(usedInodes, totalInodes)]
      : []),
    ` ${volume.mountPoint}`,
  ];
}

const df: Command = {
  usage: '[-i] [-b | -k | -m | -g | -h] [FILE | DEVICE ...]',
  summary: 'Shows the free space of mounted volumes, and with -i their free inodes.',
  *run(call) {
    const options = call.options('bkmghiP');
    const mounted = yield* call.sys.getfsstat({ wait: true });
    const volumes = options.operands.length === 0 ? mounted : [];
    yield* call.forEach(options.operands, function* (path) {
      volumes.push(
        mounted.find(({ device }) => device === path) ?? (yield* call.sys.statfs({ path })),
      );
    });
    if (volumes.length === 0) return;
    const unit = options.last('bkmgh') ?? 'k';
    const headings = [
      ...['Filesystem', unit === 'h' ? 'Size' : UNITS[unit][1], 'Used', 'Avail', 'Capacity'],
      ...(options.has('i') ? ['iused', 'ifree', '%iused'] : []),
      ' Mounted on',
    ];
    const rows = [headings, ...volumes.map((volume) => volumeRow(options, volume))];
    yield* call.printAll(tabulate(rows, `l${'r'.repeat(headings.length - 2)}l`));
  },
};

const du: Command = {
  usage: '[-Acx] [-a | -s | -d DEPTH] [-k | -m | -g | -h] [FILE ...]',
  summary: 'Adds up the space that trees hold: -s in one line, -A by their apparent sizes.',
  walksTrees: true,
  *run(call) {
    const options = call.options('Aacsxkmghd:');
    const counted = new Set<string>();
    let total = 0;
    for (const root of options.operands.length > 0 ? options.operands : ['.']) {
      total += yield* measure(call, options, root, counted);
    }
    if (options.has('c')) yield* call.print(sizeText(options, total, Math.ceil), 'total');
  },
};

/** `counted` holds the files with several names that have been met already. */
function* measure(
  call: Invocation,
  options: Options,
  root: string,
  counted: Set<string>,
): Task<number> {
  const deepest = options.has('s') ? 0 : (options.parsed('d', parseCount) ?? Infinity);
  // One sum for each level that is open, after one for the whole.
  const sums = [0];
  let device: string | undefined;
  yield* walk(call, new MachineTree(call.sys), root, {
    *enter({ status, depth }) {
      device ??= status.file.device;
      if (counted.has(status.identity) || (options.has('x') && status.file.device !== device))
        return false;
      if (!isDirectory(status) && status.links > 1) counted.add(status.identity);
      sums[depth + 1] = options.has('A') ? status.size : status.sectors * SECTOR_BYTES;
      return true;
    },
    *leave({ path, status, depth }) {
      sums[depth] += sums[depth + 1];
      const isShown = depth <= deepest && (depth === 0 || isDirectory(status) || options.has('a'));
      if (isShown) yield* call.print(sizeText(options, sums[depth + 1], Math.ceil), path);
    },
  });
  return sums[0];
}

export const SPACE_COMMANDS: CommandTable = { df, du };
