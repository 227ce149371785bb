/** `quotactl`, for users' quotas and for groups'. */
import { SystemError } from '../../../messages/errors';
import { type Quota, QUOTA_KINDS, type QuotaKind } from '../../../messages/files';
import type { QuotaCommand } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { requireCount } from '../arguments';
import type { Caller } from '../caller';
import type { Mount, Passage } from '../mount';
import { isInGroup, requireRoot, requireWritableMount } from '../permissions';
import {
  MAX_QUOTA_ID,
  NONE,
  saveLimits,
  saveUsage,
  turnQuotasOff,
  turnQuotasOn,
} from '../quota-files';
import type { MountTarget } from '../targets';
import type { Vfs } from '../vfs';

export function unlessGetting({ command }: QuotaCommand): Passage {
  return command === 'get' ? 'free' : 'gated';
}

export function* quotactl(
  caller: Caller,
  { mount }: MountTarget,
  message: QuotaCommand,
): Task<Quota | undefined> {
  const { vfs } = caller;
  const { kind = 'user' } = message;
  if (!QUOTA_KINDS.includes(kind)) throw new SystemError('EINVAL');
  if (message.command === 'get') {
    const { uid } = message;
    const isOwn = kind === 'user' ? uid === caller.credentials.uid : isInGroup(caller, uid);
    if (!isOwn) requireRoot(caller);
    requireTurnedOn(mount, kind);
    const quotas = yield* vfs.ffs.listQuotas({ device: mount.device, kind });
    return quotas.find((quota) => quota.uid === uid) ?? { uid, limits: NONE, used: NONE };
  }
  requireRoot(caller);
  requireWritableMount(mount);
  yield* vfs.quotaLocks.holding([mount.device], changeQuotas(vfs, mount, kind, message));
  return undefined;
}

function* changeQuotas(vfs: Vfs, mount: Mount, kind: QuotaKind, message: QuotaCommand): Task {
  if (message.command === 'on') {
    yield* turnQuotasOn(vfs, mount, kind);
  } else if (message.command === 'off') {
    yield* turnQuotasOff(vfs, mount, kind);
  } else if (message.command === 'set') {
    const id = requireCount(message.uid, MAX_QUOTA_ID);
    const { sectors, inodes } = message.limits;
    const limits = { sectors: requireCount(sectors), inodes: requireCount(inodes) };
    requireTurnedOn(mount, kind);
    yield* saveLimits(vfs, mount, kind, id, limits);
  } else {
    yield* saveUsage(vfs, mount);
  }
}

function requireTurnedOn({ quotaKinds }: Mount, kind: QuotaKind): void {
  if (!quotaKinds.has(kind)) throw new SystemError('EINVAL', 'quotas are not turned on');
}
