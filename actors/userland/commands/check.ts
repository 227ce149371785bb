/** fsck and fsck_ffs. Each sends its actor a message, and the actor works as this process. */
import type { CheckedVolume } from '../../../messages/fsck';
import { type FsckFfsOptions, FsckStatus } from '../../../messages/fsck-ffs';
import type { Task } from '../../../messages/bus/task';
import { ToolError } from '../../../ufs/flags';
import { type Options, parseCount, parseOctal, UsageError } from '../shell/arguments';
import type { Command, CommandTable, Invocation } from '../shell/command';
import { deviceNamed, findVolume, requireUfs } from './mount';

function* checkOptions(call: Invocation, options: Options): Task<FsckFfsOptions> {
  if (options.has('B') && options.has('F')) throw new UsageError('-B and -F exclude each other');
  const answer = options.last('ny');
  return {
    preen: options.has('pB'),
    answer: answer === undefined ? undefined : answer === 'y' ? 'yes' : 'no',
    asks: options.has('BFnpy') ? undefined : yield* call.hasTerminal(),
    force: options.has('f'),
    skipClean: options.has('C'),
    superblockSector: options.parsed('b', parseCount),
    lostFoundMode: options.parsed('m', parseOctal),
  };
}

/** The flags that only the back end takes. FreeBSD's -E and -R are accepted, and change nothing. */
function repairOptions(options: Options): FsckFfsOptions {
  const level = options.parsed('c', parseCount);
  if (level !== undefined && level < 3) {
    throw new ToolError(`cannot do level ${level} conversion`, FsckStatus.failed);
  }
  return {
    convert: level !== undefined,
    debug: options.has('d'),
    forgetInodes: options.has('r'),
    surrender: options.has('S'),
    clearSlack: options.has('z'),
    zeroFreeSpace: options.has('Z'),
  };
}

const fsck: Command = {
  usage: '[-Cfp] [-n | -y] [-B | -F] [DEVICE | DIRECTORY ...]',
  summary:
    "Checks the fstab's volumes in pass order, or those that are named.\n" +
    '-F checks only those that cannot wait for the background, and -B the others.\n' +
    'Without -p, -n or -y, it asks before each repair if it has a terminal.',
  *run(call) {
    const options = call.options('BCFfnpyt:');
    requireUfs(options);
    const named: CheckedVolume[] = [];
    for (const name of options.operands) named.push(yield* volumeNamed(call, name));
    call.status = yield* call.kernel.connect('fsck').run({
      mode: options.has('B') ? 'background' : options.has('F') ? 'foreground' : 'all',
      volumes: named.length > 0 ? named : call.environment.machine.volumes,
      options: yield* checkOptions(call, options),
    });
  },
};

/** A volume that is named is checked, whatever its line in the fstab says. */
function* volumeNamed(call: Invocation, name: string): Task<CheckedVolume> {
  const device = yield* deviceNamed(call, name);
  const {
    mountPoint = name,
    mountedWritable = false,
    mountedAsync,
  } = findVolume(call.environment.machine.volumes, device) ?? {};
  return { device, mountPoint, mountedWritable, mountedAsync, pass: 1, optional: false };
}

const fsckFfs: Command = {
  usage:
    '[-CdfprSZz] [-n | -y] [-B | -F] [-b SECTOR] [-c LEVEL] [-m MODE] [--insist] DEVICE | DIRECTORY ...',
  summary:
    'Checks a volume: -p mends what a crash can cause, -y everything, -n nothing; -f even if clean.\n' +
    '-B checks a mounted volume through a snapshot. -F only says, by its status, whether -B could.',
  *run(call) {
    const args = call.args.filter((word) => word !== '--insist');
    const given = call.options('BCEFRSZdfnpryzb:c:m:', 1, Infinity, args);
    const insist = args.length < call.args.length;
    const options = { ...(yield* checkOptions(call, given)), ...repairOptions(given), insist };
    const backEnd = call.kernel.connect('fsck-ffs');
    for (const name of given.operands) {
      const device = yield* deviceNamed(call, name);
      const status = yield* given.has('F')
        ? backEnd.canDefer({ device })
        : backEnd[given.has('B') ? 'checkInBackground' : 'check']({ device, options });
      call.status = Math.max(call.status, status);
    }
  },
};

export const CHECK_COMMANDS: CommandTable = { fsck, fsck_ffs: fsckFfs };
