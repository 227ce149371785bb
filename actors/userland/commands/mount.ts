/** Commands that mount volumes, take snapshots, and make devices of files. */
import type { MountOptions } from '../../../messages/files';
import { type MountStatus, OpenFlag } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { VolumeFlag } from '../../../ufs/superblock';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { formatSize } from '../../../ufs/sizes';
import { withFile } from '../libc/io';
import { applyMountOption } from '../libc/mount-options';
import { joinPath, parentPath } from '../libc/paths';
import { CommandError, type Options, parseCount, parseSize, UsageError } from '../shell/arguments';
import { about, type Command, type CommandTable, type Invocation } from '../shell/command';
import type { ListedVolume } from '../shell/machine';

/** Words of `-o` that say what to do, or that mean nothing on this machine. */
const PASSED_OVER = /^(|update|snapshot|current|defaults|(no)?(auto|exec|suid|dev))$/;

/** Finds a volume by its device or its mount point. */
export function findVolume<Volume extends { device: string; mountPoint: string }>(
  volumes: readonly Volume[],
  name: string,
): Volume | undefined {
  const path = name.replace(/(?<=.)\/+$/, '');
  return volumes.findLast(({ device, mountPoint }) => device === path || mountPoint === path);
}

/** The device that a tool is to work on, given its name, its mount point, or `ada0p2` for short. */
export function* deviceNamed({ sys, environment }: Invocation, name: string): Task<string> {
  const volume =
    findVolume(yield* sys.getfsstat({}), name) ?? findVolume(environment.machine.volumes, name);
  const short = (yield* sys.devices({})).find(({ device }) => device === `/dev/${name}`);
  return (volume ?? short)?.device ?? name;
}

export function requireUfs(options: Options): void {
  const type = options.value('t') ?? 'ufs';
  if (!/^(ufs|ffs)$/.test(type)) throw new CommandError(`${type}: only ufs is supported`);
}

const mount: Command = {
  usage: '[-afruw] [-o OPTION,...] [DEVICE] [DIRECTORY] | -u -o snapshot FILE DIRECTORY',
  summary:
    'Lists the mounts, mounts a volume (with -a, all in the fstab), or with -u changes one.\n' +
    'Options: ro, rw, async, sync, softdep, noatime, userquota, groupquota, force.',
  *run(call) {
    const options = call.options('afruvwo:t:', 0, 2);
    const { operands } = options;
    const words = options.values('o').flatMap((list) => list.split(','));
    requireUfs(options);
    if (words.includes('snapshot')) {
      if (operands.length < 2) throw new UsageError('a snapshot needs a file and a mount point');
      yield* takeSnapshot(call, operands[0], operands[1]);
    } else if (options.has('a')) {
      yield* mountAll(call, options, words);
    } else if (operands.length === 0) {
      if (options.has('fruwo')) throw new UsageError('missing operand');
      yield* call.printAll((yield* call.sys.getfsstat({})).map(describe));
    } else if (options.has('u') || words.includes('update')) {
      yield* update(call, options, words);
    } else {
      const [device, mountPoint] = operands;
      const volume =
        operands.length === 2
          ? { device, mountPoint, options: {} }
          : findVolume(call.environment.machine.volumes, device);
      if (!volume) throw new CommandError(`${device}: unknown special file or file system`);
      yield* attach(call, volume, withChanges(volume.options, options, words));
    }
  },
};

function describe({ device, mountPoint, options, ordering, readOnly, flags }: MountStatus): string {
  const traits = {
    asynchronous: ordering === 'async',
    local: true,
    noatime: options.noAccessTimes,
    'with quotas': options.userQuota === true || options.groupQuota,
    'read-only': readOnly,
    synchronous: options.sync,
    'soft-updates': !readOnly && ordering === 'soft-updates',
    unchecked: (flags & VolumeFlag.uncleanAtMount) !== 0,
  };
  const names = Object.entries(traits).flatMap(([name, holds]) => (holds ? [name] : []));
  return `${device} on ${mountPoint} (ufs, ${names.join(', ')})`;
}

function withChanges(base: MountOptions, options: Options, words: readonly string[]): MountOptions {
  const access = options.last('rw');
  const flagWords = [
    ...(options.has('f') ? ['force'] : []),
    ...(access ? [access === 'r' ? 'ro' : 'rw'] : []),
  ];
  return [...words, ...flagWords].reduce((sum, word) => {
    const changed = PASSED_OVER.test(word) ? sum : applyMountOption(sum, word);
    if (!changed) throw new CommandError(`mount option <${word}> is unknown`);
    return changed;
  }, base);
}

function* attach(
  call: Invocation,
  volume: Pick<ListedVolume, 'device' | 'mountPoint'>,
  options: MountOptions,
): Task {
  const { device, mountPoint: path } = volume;
  if (path !== '/' && !(yield* call.attempt(path, call.sys.stat({ path })))) return;
  yield* call.attempt(device, call.sys.mount({ device, path, options }));
}

/** As at boot, a root that is mounted read-only gets the options of its line. */
function* mountAll(call: Invocation, options: Options, words: readonly string[]): Task {
  for (const volume of call.environment.machine.volumes.filter(({ automatic }) => automatic)) {
    const { device, mountPoint: path } = volume;
    const wanted = withChanges(volume.options, options, words);
    const mounted = findVolume(yield* call.sys.getfsstat({}), device);
    if (!mounted) yield* attach(call, volume, wanted);
    else if (path === '/' && mounted.readOnly) {
      yield* call.attempt(device, call.sys.mount({ device, path, options: wanted, update: true }));
    }
  }
}

/** Options that are not named stay as they are. With none named, the fstab's apply again. */
function* update(call: Invocation, options: Options, words: readonly string[]): Task {
  const name = options.operands[options.operands.length - 1];
  const volume =
    findVolume(yield* call.sys.getfsstat({}), name) ??
    (yield* about(name, call.sys.statfs({ path: name })));
  const { device } = volume;
  const listed = options.has('rwo')
    ? undefined
    : findVolume(call.environment.machine.volumes, device);
  const wanted = withChanges({ ...(listed ?? volume).options, force: false }, options, words);
  yield* about(name, call.sys.mount({ device, path: name, options: wanted, update: true }));
}

const umount: Command = {
  usage: '[-f] DIRECTORY | DEVICE ... | -a',
  summary: 'Unmounts volumes: -a all but the root, -f even those that are in use.',
  *run(call) {
    const options = call.options('af');
    if (options.has('a') === options.operands.length > 0)
      throw new UsageError('give -a or a volume');
    const all = (yield* call.sys.getfsstat({})).map(({ mountPoint }) => mountPoint);
    const paths = options.has('a')
      ? all.filter((path) => path !== '/').reverse()
      : options.operands;
    for (const path of paths) {
      yield* call.attempt(
        `unmount of ${path} failed`,
        call.sys.unmount({ path, force: options.has('f') }),
      );
    }
  },
};

function* takeSnapshot({ sys }: Invocation, path: string, mountPoint?: string): Task {
  if (mountPoint !== undefined) {
    const { device } = yield* about(mountPoint, sys.statfs({ path: mountPoint }));
    const holder = yield* about(path, sys.statfs({ path: parentPath(path) }));
    if (holder.device !== device)
      throw new CommandError(`${path}: a snapshot of ${mountPoint} must be a file on it`);
  }
  yield* about(`Cannot create snapshot ${path}`, sys.snapshot({ path }));
}

const mksnapFfs: Command = {
  usage: '[MOUNT-POINT] FILE',
  summary: 'Takes a snapshot of the volume that is to hold FILE. rm removes it.',
  run(call) {
    const { operands } = call.options('', 1, 2);
    return takeSnapshot(call, operands[operands.length - 1], operands.at(-2));
  },
};

const mdconfig: Command = {
  usage: '[-a] [-n] [-t vnode] [-o readonly] [-u UNIT] -f FILE | -s SIZE | -d -u UNIT | -l [-nv]',
  summary:
    'Makes a file, such as a snapshot, the device /dev/mdUNIT; -d detaches it, and -l lists them.\n' +
    'With -s the device is empty, lasts until the power goes, and takes its room from a volume.',
  *run(call) {
    const options = call.options('adlnvt:u:f:s:o:', 0, 1);
    const unit = options.parsed('u', (text) => parseCount(text.replace(/^(\/dev\/)?md/, '')));
    if (options.has('l')) {
      yield* listMemoryDisks(call, options);
    } else if (options.has('d')) {
      if (unit === undefined) throw new UsageError('-d requires -u');
      yield* about(`md${unit}`, call.sys.mdDetach({ unit }));
    } else {
      const attached = yield* attachMemoryDisk(call, options, unit);
      if (unit === undefined) yield* call.print(`${options.has('n') ? '' : 'md'}${attached}`);
    }
  },
};

function* listMemoryDisks(call: Invocation, options: Options): Task {
  const disks = (yield* call.sys.devices({})).filter(({ disk }) => disk === 'md');
  const names = disks.map(({ device }) =>
    device.replace(options.has('n') ? '/dev/md' : '/dev/', ''),
  );
  if (options.has('v')) {
    yield* call.printAll(
      disks.map(({ sizeBytes }, index) => `${names[index]}\t${formatSize(sizeBytes, 'column')}`),
    );
  } else if (names.length > 0) {
    yield* call.print(names.join(' '));
  }
}

function* attachMemoryDisk(
  call: Invocation,
  options: Options,
  unit: number | undefined,
): Task<number> {
  const { sys } = call;
  const file = options.value('f') ?? options.operands.at(0);
  const size = options.value('s');
  const type = options.value('t') ?? 'vnode';
  const unknown = options.values('o').find((word) => word !== 'readonly');
  if (!/^(vnode|malloc|swap)$/.test(type)) throw new UsageError(`unknown type: ${type}`);
  if (unknown !== undefined) throw new UsageError(`unknown option: ${unknown}`);
  if ((file === undefined) === (size === undefined)) throw new UsageError('give one of -f and -s');
  const readOnly = options.has('o');
  if (file !== undefined) return yield* about(file, sys.mdAttach({ path: file, unit, readOnly }));

  const bytes = parseSize(size ?? '') * (/[\db]$/i.test(size ?? '') ? SECTOR_BYTES : 1);
  const path = joinPath(yield* roomiestVolume(call), `.md.${call.kernel.scheduler.current.pid}`);
  const flags = OpenFlag.O_RDWR | OpenFlag.O_CREAT | OpenFlag.O_EXCL;
  return yield* withFile(sys, { path, flags }, function* (fd) {
    try {
      yield* sys.ftruncate({ fd, size: bytes });
      return yield* sys.mdAttach({ path, unit, readOnly });
    } finally {
      yield* sys.unlink({ path });
    }
  });
}

function* roomiestVolume({ sys }: Invocation): Task<string> {
  const room = (volume: MountStatus): number => volume.freeFragments * volume.fragmentBytes;
  const writable = (yield* sys.getfsstat({})).filter(
    ({ readOnly, device }) => !readOnly && !/^\/dev\/md\d+$/.test(device),
  );
  const roomiest = writable.sort((a, b) => room(b) - room(a)).at(0);
  if (!roomiest) throw new CommandError('no volume is mounted for writing');
  return roomiest.mountPoint;
}

export const MOUNT_COMMANDS: CommandTable = { mount, umount, mksnap_ffs: mksnapFfs, mdconfig };
