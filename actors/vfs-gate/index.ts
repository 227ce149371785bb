/**
 * The VFS gate: every system call arrives here. It holds all that POSIX says about paths,
 * permissions and descriptors, and the gates that a snapshot closes.
 *
 * Each line of the table says whether a call passes a gate, how it finds the mount whose gate that
 * is, and what it then does.
 */
import type { DeviceInfo } from '../../messages/disk-driver';
import type { Envelope, Handlers } from '../../messages/bus/envelope';
import type { Kernel } from '../../messages/bus/kernel';
import type { Fields } from '../../messages/protocols';
import type { RepairCalls } from '../../messages/repairs';
import type { SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import type { VfsGateProtocol } from '../../messages/vfs-gate';
import * as attributes from './calls/attributes';
import * as contents from './calls/contents';
import { byTraceName, ktrace, traced } from './calls/ktrace';
import * as mappings from './calls/mappings';
import * as memoryDisks from './calls/memory-disks';
import * as mounts from './calls/mounts';
import * as names from './calls/names';
import * as open from './calls/open';
import { pipe } from './calls/pipe';
import * as process from './calls/process';
import { quotactl, unlessGetting } from './calls/quotas';
import * as status from './calls/status';
import * as volumes from './calls/volumes';
import { type Call, call } from './dispatch';
import type { FstabStore } from './fstab-device';
import {
  byDescriptor,
  byDeviceIfMounted,
  byHandle,
  byLinkPath,
  byName,
  byOpenFile,
  byOpenInode,
  byPath,
  byVolume,
  nothing,
  orDevice,
  rootOnly,
} from './targets';
import { Vfs } from './vfs';

type SleepingCalls = Omit<SystemCalls, 'fork'>;
type Reply<Handler> = Handler extends (message: never) => Task<infer Result> ? Result : never;
type Table<Calls> = {
  readonly [Name in keyof Calls]: Call<Fields<Calls[Name]>, Reply<Calls[Name]>>;
};

const CALLS: Table<SleepingCalls> = {
  // The writers that the paper lists. `sync` passes the gate of each mount in turn.
  write: call('gated', byDescriptor, contents.write),
  open: call(open.whenCreatingOrTruncating, open.byOpenPath, open.open),
  fhopen: call(open.whenCreatingOrTruncating, rootOnly(byHandle), open.fhopen),
  mknod: call('gated', byName, names.mknod),
  mkfifo: call('gated', byName, names.mkfifo),
  link: call('gated', names.byLinkNames, names.link),
  symlink: call('gated', byName, names.symlink),
  unlink: call('gated', byName, names.unlink),
  chflags: call('gated', byPath, status.chflags),
  fchflags: call('gated', byOpenInode, status.chflags),
  chmod: call('gated', byPath, status.chmod),
  lchmod: call('gated', byLinkPath, status.chmod),
  fchmod: call('gated', byOpenInode, status.chmod),
  chown: call('gated', byPath, status.chown),
  lchown: call('gated', byLinkPath, status.chown),
  fchown: call('gated', byOpenInode, status.chown),
  utimes: call('gated', byPath, status.utimes),
  lutimes: call('gated', byLinkPath, status.utimes),
  futimes: call('gated', byOpenInode, status.utimes),
  truncate: call('gated', byPath, contents.truncate),
  ftruncate: call('gated', byDescriptor, contents.ftruncate),
  rename: call('gated', names.byRenameNames, names.rename),
  mkdir: call('gated', byName, names.mkdir),
  rmdir: call('gated', byName, names.rmdir),
  fsync: call('gated', byDescriptor, contents.fsync),
  sync: volumes.onEveryMount(call('gated', byDeviceIfMounted, volumes.sync)),
  unmount: call('alone', rootOnly(mounts.byMount), mounts.unmount),
  undelete: call('gated', byName, names.undelete),
  quotactl: call(unlessGetting, byPath, quotactl),
  revoke: call('gated', byPath, open.revoke),
  extattrctl: call('gated', rootOnly(byPath), attributes.extattrctl),
  pageout: call('gated', mappings.byMapping, mappings.pageout),
  ktrace: call('gated', byTraceName, ktrace),
  bind: call('gated', byName, names.bind),
  coredump: call('gated', process.byCoreName, process.coredump),

  // Writers that it does not list.
  pwrite: call('gated', byDescriptor, contents.pwrite),
  lchflags: call('gated', byLinkPath, status.chflags),
  extattrSet: call('gated', byPath, attributes.set),
  extattrDelete: call('gated', byPath, attributes.remove),
  munmap: call(mappings.whenDirty, mappings.byMapping, mappings.munmap),
  mount: call('alone', rootOnly(mounts.byMountPoint), mounts.mount),
  snapshot: call('suspending', rootOnly(byName), volumes.snapshot),
  openSnapshot: call('suspending', rootOnly(byVolume), volumes.openSnapshot),

  // Background fsck's repairs.
  setVolumeFlags: repair((ffs, message) => ffs.setVolumeFlags(message)),
  adjustBlockCount: repair((ffs, message) => ffs.adjustBlockCount(message)),
  adjustLinkCount: repair((ffs, message) => ffs.adjustLinkCount(message)),
  freeInodes: repair((ffs, message) => ffs.freeInodes(message)),
  freeFragments: repair((ffs, message) => ffs.freeFragments(message)),
  adjustGroupSummary: repair((ffs, message) => ffs.adjustGroupSummary(message)),
  emptyOrphan: repair((ffs, message) => ffs.emptyOrphan(message)),
  setParent: repair((ffs, message) => ffs.setParent(message)),
  removeExtraName: repair((ffs, message) => ffs.removeExtraName(message)),
  nameOrphan: repair((ffs, message) => ffs.nameOrphan(message)),
  removeStrayName: repair((ffs, message) => ffs.removeStrayName(message)),
  trimAttributes: repair((ffs, message) => ffs.trimAttributes(message)),
  allocateLastBlock: repair((ffs, message) => ffs.allocateLastBlock(message)),

  // Readers.
  read: call('free', byDescriptor, contents.read),
  pread: call('free', byDescriptor, contents.pread),
  lseek: call('free', byDescriptor, contents.lseek),
  readdir: call('free', byPath, names.readdir),
  readlink: call('free', byLinkPath, names.readlink),
  stat: call('free', orDevice(byPath), status.stat),
  lstat: call('free', orDevice(byLinkPath), status.stat),
  fstat: call('free', byOpenFile, status.stat),
  getfh: call('free', rootOnly(byPath), status.getfh),
  inspect: call('free', rootOnly(byLinkPath), status.inspect),
  extattrGet: call('free', byPath, attributes.get),
  extattrList: call('free', byPath, attributes.list),
  statfs: call('free', byPath, volumes.statfs),
  getfsstat: call('free', nothing, volumes.getfsstat),
  devices: call('free', nothing, volumes.devices),

  // Calls that change only the kernel's own tables.
  pipe: call('free', nothing, pipe),
  close: call('free', nothing, open.close),
  dup2: call('free', nothing, open.dup2),
  mmap: call('free', byDescriptor, mappings.mmap),
  store: call('free', mappings.byMapping, mappings.store),
  mdAttach: call('free', rootOnly(byPath), memoryDisks.attach),
  mdDetach: call('free', rootOnly(nothing), memoryDisks.detach),
  chdir: call('free', byPath, process.chdir),
  getcwd: call('free', nothing, process.getcwd),
  umask: call('free', nothing, process.umask),
  setCredentials: call('free', nothing, process.setCredentials),
  setSecureLevel: call('free', rootOnly(nothing), process.setSecureLevel),
  exit: call('free', nothing, (caller) => process.exit(caller, CALLS.munmap)),
};

/** The md driver's requests are reads and writes of a file, which the kernel makes for itself. */
const MD_CALLS: Table<Pick<VfsGateProtocol, 'mdRead' | 'mdWrite'>> = {
  mdRead: call('free', memoryDisks.byBackingFile, memoryDisks.read),
  mdWrite: call('gated', memoryDisks.byBackingFile, memoryDisks.write),
};

/** The file system checks a repair's arguments. */
function repair<Message extends Parameters<typeof byVolume>[1]>(
  send: (ffs: RepairCalls, message: Message) => Task,
): Call<Message, void> {
  return call('gated', rootOnly(byVolume), ({ vfs }, _, message) => send(vfs.ffs, message));
}

export function createVfsGate(
  kernel: Kernel,
  devices: readonly DeviceInfo[],
  fstab?: FstabStore,
): Handlers<VfsGateProtocol> {
  const vfs = new Vfs(kernel, devices, fstab);
  const handlers = Object.entries(CALLS).map(([name, line]) => {
    const handler = (message: object, envelope: Envelope): Task<unknown> => {
      const caller = vfs.callerOf(envelope);
      const task = (line as Call<object, unknown>)(caller, name, message);
      return caller.traceFile ? traced(caller, name, message, task) : task;
    };
    return [name, handler];
  });
  return {
    ...(Object.fromEntries(handlers) as Handlers<SleepingCalls>),
    fork: ({ name }, envelope) => vfs.fork(vfs.callerOf(envelope), name),
    suspend: ({ device }) => vfs.mountOf(device).suspend(),
    resume: ({ device }) => vfs.mountOf(device).resume(),
    pace: ({ device, by, strictness }) => vfs.mountOf(device).setPace(by, strictness),
    mdRead: (request) => MD_CALLS.mdRead(vfs.kernelProcess, 'mdRead', request),
    mdWrite: (request) => MD_CALLS.mdWrite(vfs.kernelProcess, 'mdWrite', request),
  };
}
