/** Extended attributes. The user space follows the file's mode; the system space is root's. */
import { SystemError } from '../../../messages/errors';
import type { AttributeName } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { MAX_NAME_BYTES } from '../../../ufs/directory';
import { AttributeSpace, type ExtendedAttribute } from '../../../ufs/extended-attributes';
import { storableText } from '../arguments';
import type { Caller } from '../caller';
import type { Vnode } from '../mount';
import {
  Access,
  APPEND_ONLY,
  refuseFlags,
  requireAccess,
  requireRoot,
  requireWritableMount,
  requireWriteAccess,
} from '../permissions';

export function* extattrctl(_: Caller, { mount }: Vnode, { enabled }: { enabled: boolean }): Task {
  mount.attributesEnabled = enabled;
}

export function* get(caller: Caller, target: Vnode, message: AttributeName): Task<Uint8Array> {
  const name = validName(message.name);
  const attributes = yield* readSpace(caller, target, message.space);
  const attribute = attributes.find((candidate) => candidate.name === name);
  if (!attribute) throw new SystemError('ENOATTR');
  yield* caller.vfs.chargeCopy(attribute.value.length);
  return attribute.value;
}

export function* list(caller: Caller, target: Vnode, { space }: { space: number }): Task<string[]> {
  return (yield* readSpace(caller, target, space)).map(({ name }) => name);
}

export function* set(
  caller: Caller,
  target: Vnode,
  message: AttributeName & { value: Uint8Array },
): Task {
  yield* store(caller, target, message, message.value);
  yield* caller.vfs.chargeCopy(message.value.length);
}

export function remove(caller: Caller, target: Vnode, message: AttributeName): Task {
  return store(caller, target, message, undefined);
}

function* readSpace(caller: Caller, target: Vnode, space: number): Task<ExtendedAttribute[]> {
  requireSpace(caller, target, space);
  requireAccess(caller, target.status, Access.read);
  const attributes = yield* caller.vfs.ffs.readAttributes({ file: target.status.file });
  return attributes.filter((attribute) => attribute.space === space);
}

function store(
  caller: Caller,
  target: Vnode,
  { space, name }: AttributeName,
  value: Uint8Array | undefined,
): Task {
  const { mount, status } = target;
  requireSpace(caller, target, space);
  requireWritableMount(mount);
  requireWriteAccess(caller, mount, status);
  refuseFlags(status, APPEND_ONLY);
  return caller.vfs.ffs.writeAttribute({
    file: status.file,
    space,
    name: validName(name),
    value,
    asRoot: caller.isRoot,
  });
}

function requireSpace(caller: Caller, { mount }: Vnode, space: number): void {
  if (!mount.attributesEnabled) throw new SystemError('EOPNOTSUPP');
  if (space === AttributeSpace.system) requireRoot(caller);
  else if (space !== AttributeSpace.user) throw new SystemError('EINVAL');
}

function validName(name: string): string {
  if (name === '') throw new SystemError('EINVAL');
  return storableText(name, MAX_NAME_BYTES);
}
