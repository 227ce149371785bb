/** The fast file system: allocation, inodes, directories, and the calls that `fsck -B` makes. */
import { SystemError } from '../../messages/errors';
import type { FfsProtocol } from '../../messages/ffs';
import type { FileHandle } from '../../messages/files';
import { ByDevice } from '../../messages/bus/by-device';
import type { Kernel } from '../../messages/bus/kernel';
import type { Fields } from '../../messages/protocols';
import { andThen, type Task } from '../../messages/bus/task';
import { printable } from '../../ufs/names';
import { cloneSuperblock } from '../../ufs/superblock';
import { readAttributes, writeAttribute } from './attributes';
import { allocate } from './block-allocator';
import { changing, withBoth, withFile } from './calls';
import { create } from './create';
import * as files from './files';
import { countGroups } from './groups';
import { mount, remount, statusOf, sync, unmount } from './mount';
import { link, remove, setWhiteout } from './names';
import type { Node } from './node';
import { Quotas, quotasOf } from './quotas';
import { doWork } from './release';
import { rename } from './rename';
import * as repairs from './repairs';
import {
  createSnapshotFile,
  freeSnapshotBlocks,
  listUnlinked,
  prefetchUnlinked,
  setSnapshotListed,
  storeSnapshotFile,
  storeSnapshotInode,
} from './snapshot-files';
import { readSuperblock, writeTotals } from './superblock-io';
import { MountedVolume } from './volume';

export function createFfs(kernel: Kernel): FfsProtocol {
  const volumes = new ByDevice<MountedVolume>();

  function on({ device }: { readonly device: string }): MountedVolume {
    const volume = volumes.get(device);
    if (!volume) throw new SystemError('EINVAL', `${printable(device)} is not mounted`);
    return volume;
  }

  function looking<Result>(file: FileHandle, body: (node: Node) => Task<Result>): Task<Result> {
    return withFile(on(file), file, body);
  }

  function altering<Result>(file: FileHandle, body: (node: Node) => Task<Result>): Task<Result> {
    const volume = on(file);
    return changing(volume, () => withFile(volume, file, body));
  }

  function naming(
    directory: FileHandle,
    file: FileHandle,
    body: (directory: Node, node: Node) => Task,
  ): Task {
    const volume = on(file);
    return changing(volume, () => withBoth(volume, directory, file, body));
  }

  function repairing<Request>(
    { device }: { readonly device: string },
    locked: readonly FileHandle[],
    repair: (volume: MountedVolume, request: Request) => Task,
    request: Request,
  ): Task {
    const volume = on({ device });
    if (locked.some((file) => file.device !== device)) throw new SystemError('EINVAL');
    const keys = locked.map(({ inode }) => inode);
    return changing(volume, () => volume.locks.holding(keys, repair(volume, request)));
  }

  return {
    mount: (message) => attach(kernel, volumes, message),
    remount: (message) => remount(on(message), message.options),
    unmount: (message) =>
      andThen(unmount(on(message), message.force), () => volumes.delete(message.device)),
    statVolume: (message) => statusOf(on(message)),
    countGroups: (message) => countGroups(on(message), message.groups),
    sync: (message) => sync(on(message)),

    countUsage(message) {
      const volume = on(message);
      volume.quotas = message.enabled ? (volume.quotas ?? new Quotas(volume)) : undefined;
    },
    setQuota: ({ device, kind, id, limits }) =>
      quotasOf(on({ device })).setLimits(kind, id, limits),
    listQuotas: (message) => quotasOf(on(message)).list(message.kind),

    lookup: ({ directory, name }) => files.lookup(on(directory), directory, name),
    stat: ({ file }) => files.stat(on(file), file),
    readInode: ({ file }) => files.readInode(on(file), file),
    open: ({ file }) => files.open(on(file), file),
    close: ({ file }) => files.close(on(file), file),
    read: (message) => files.read(on(message.file), message),
    seekData: ({ file, offset }) => looking(file, (node) => files.seekData(node, offset)),
    write: (message) => files.write(on(message.file), message),
    truncate: (message) => altering(message.file, (node) => files.truncate(node, message)),
    fsync: ({ file }) => files.fsync(on(file), file),
    setStatus: (message) => altering(message.file, (node) => files.setStatus(node, message)),
    readDirectory: ({ directory }) => looking(directory, files.readDirectory),
    readLink: ({ file }) => looking(file, files.readLink),
    readAttributes: ({ file }) => looking(file, readAttributes),
    writeAttribute: (message) =>
      altering(message.file, (node) => writeAttribute(node, message, message.asRoot)),

    create: (message) => altering(message.directory, (directory) => create(directory, message)),
    link: ({ directory, name, file, asRoot }) =>
      naming(directory, file, (parent, node) => link(parent, name, node, asRoot)),
    remove: ({ directory, name, file }) =>
      naming(directory, file, (parent, node) => remove(parent, name, node)),
    rename: (message) => changing(on(message.file), () => rename(on(message.file), message)),
    setWhiteout: ({ directory, name, present, asRoot }) =>
      altering(directory, (parent) => setWhiteout(parent, name, present, asRoot)),

    setVolumeFlags: (m) => repairing(m, [], repairs.setVolumeFlags, m),
    adjustBlockCount: (m) => repairing(m.file, [m.file], repairs.adjustBlockCount, m),
    adjustLinkCount: (m) => repairing(m.file, [m.file], repairs.adjustLinkCount, m),
    freeInodes: (m) => repairing(m, [], repairs.freeInodes, m),
    freeFragments: (m) => repairing(m, [], repairs.freeFragments, m),
    adjustGroupSummary: (m) => repairing(m, [], repairs.adjustGroupSummary, m),
    emptyOrphan: (m) => repairing(m.directory, [m.directory], repairs.emptyOrphan, m),
    setParent: (m) => repairing(m.directory, [m.directory, m.parent], repairs.setParent, m),
    removeExtraName: (m) =>
      repairing(
        m.directory,
        [m.directory, m.extra.parent, m.kept.parent],
        repairs.removeExtraName,
        m,
      ),
    nameOrphan: (m) => repairing(m.directory, [m.directory, m.parent], repairs.nameOrphan, m),
    removeStrayName: (m) =>
      repairing(m.directory, [m.directory, m.parent], repairs.removeStrayName, m),
    trimAttributes: (m) => repairing(m.file, [m.file], repairs.trimAttributes, m),
    allocateLastBlock: (m) => repairing(m.file, [m.file], repairs.allocateLastBlock, m),

    finishWork: (message) => doWork(on(message), message.work),
    throttle(message) {
      const { backlog } = on(message);
      if (backlog.level !== 'overlong') backlog.level = message.isOverlong ? 'overlong' : 'long';
    },
    readFailed: (message) => on(message).noteFailedRead(),
    writeFailed: (message) => on(message).fail(),

    createSnapshotFile: (message) => changing(on(message), () => createSnapshotFile(on(message))),
    allocateSnapshotBlock: (message) =>
      allocate(on(message), message.near, on(message).fs.fragmentsPerBlock),
    freeSnapshotBlocks: (message) => freeSnapshotBlocks(on(message), message.addresses),
    storeSnapshotFile: ({ file, storage }) => storeSnapshotFile(on(file), file, storage),
    storeSnapshotInode: ({ file }) => storeSnapshotInode(on(file), file),
    setSnapshotListed: ({ file, listed }) => setSnapshotListed(on(file), file, listed),
    storeTotals: (message) => writeTotals(on(message)),
    describeVolume(message) {
      const { fs, groups } = on(message);
      return { superblock: cloneSuperblock(fs), groups: groups.map((counts) => ({ ...counts })) };
    },
    holdAccessTimes: (message) => on(message).accessTimes.hold(message.isSuspended),
    storeAccessTimes: (message) => on(message).accessTimes.store(),
    prefetchUnlinked: (message) => prefetchUnlinked(on(message)),
    listUnlinked: (message) => listUnlinked(on(message)),
  };
}

/** The other actors send messages about the volume while it is being mounted, so it is listed first. */
function* attach(
  kernel: Kernel,
  volumes: ByDevice<MountedVolume>,
  { device, disk, sizeBytes, mountPoint, options }: Fields<FfsProtocol['mount']>,
): ReturnType<FfsProtocol['mount']> {
  const info = { device, disk, sizeBytes };
  const { fs, groups } = yield* readSuperblock(kernel, info);
  const volume = new MountedVolume(kernel, info, fs, groups, mountPoint, options);
  volumes.set(device, volume);
  volume.cache.attach({ device, disk, sizeBytes, geometry: fs });
  try {
    return (yield* mount(volume)).status;
  } catch (error) {
    yield* unmount(volume, true);
    volumes.delete(device);
    throw error;
  }
}
