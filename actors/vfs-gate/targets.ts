/** The ways in which a call names what it works on, and so the mount whose gate it passes. */
import { SystemError } from '../../messages/errors';
import type { FileHandle, FileStatus } from '../../messages/files';
import type { Descriptor, Path } from '../../messages/system-calls';
import { Finished, type Task } from '../../messages/bus/task';
import type { Caller } from './caller';
import type { Mount, Vnode } from './mount';
import type { OpenFile } from './open-file';
import { type Entry, existing, walk } from './paths';
import { requireRoot } from './permissions';

export interface Target {
  readonly mount: Mount | undefined;
}

export interface MountTarget {
  readonly mount: Mount;
}

/** A file on a volume, or a device. */
export interface Described extends Target {
  readonly status: FileStatus;
}

/** It runs outside the gate and changes nothing, so it may be run again. */
export type Finder<Message, Found> = (caller: Caller, message: Message) => Task<Found>;

const NOWHERE = new Finished<Target>({ mount: undefined });

export function nothing(): Task<Target> {
  return NOWHERE;
}

/** A name in a directory, whether or not it exists. */
export function byName(caller: Caller, path: Path): Task<Entry> {
  return walk(caller, path, false);
}

export function* byPath(caller: Caller, path: Path): Task<Vnode> {
  return existing(yield* walk(caller, path, true));
}

/** As `byPath`, but a symbolic link stands for itself. */
export function* byLinkPath(caller: Caller, path: Path): Task<Vnode> {
  return existing(yield* walk(caller, path, false));
}

export function orDevice(find: Finder<Path, Vnode>): Finder<Path, Described> {
  return function* (caller, message) {
    const device = caller.vfs.devices.named(message.path);
    return device ? { mount: undefined, status: device.status } : yield* find(caller, message);
  };
}

export function byDescriptor(caller: Caller, { fd }: Descriptor): Task<OpenFile> {
  return new Finished(caller.openFile(fd));
}

/** The present status of what a descriptor has open. */
export function* byOpenFile(caller: Caller, { fd }: Descriptor): Task<Described> {
  const open = caller.openFile(fd);
  if (!open.mount) return { mount: undefined, status: open.device.status };
  const { mount, file } = open;
  return { mount, status: yield* mount.reading(() => caller.vfs.ffs.stat({ file })) };
}

/** As `byOpenFile`, for a call that a device cannot answer. */
export function* byOpenInode(caller: Caller, descriptor: Descriptor): Task<Vnode> {
  const { mount, status } = yield* byOpenFile(caller, descriptor);
  if (!mount) throw new SystemError('EINVAL');
  return { mount, status };
}

export function* byHandle({ vfs }: Caller, { file }: { file: FileHandle }): Task<Vnode> {
  const mount = vfs.mounts.get(file.device);
  if (!mount) throw new SystemError('ESTALE');
  return { mount, status: yield* mount.reading(() => vfs.ffs.stat({ file })) };
}

/** The volume that a message names, itself or by one of its files. */
export function* byVolume(
  { vfs }: Caller,
  message: { device: string } | { file: FileHandle } | { directory: FileHandle },
): Task<MountTarget> {
  const { device } =
    'device' in message ? message : 'file' in message ? message.file : message.directory;
  return { mount: vfs.mountOf(device) };
}

export function* byDeviceIfMounted({ vfs }: Caller, { device }: { device: string }): Task<Target> {
  return { mount: vfs.mounts.get(device) };
}

export function rootOnly<Message, Found>(find: Finder<Message, Found>): Finder<Message, Found> {
  return function* (caller, message) {
    requireRoot(caller);
    return yield* find(caller, message);
  };
}
