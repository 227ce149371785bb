/**
 * Per-user quotas. The file system counts and enforces them; the gate keeps their limits in
 * `quota.user` at the volume's root, in FreeBSD's 64-bit format.
 *
 * That file is big-endian on any volume: a header, then a record (`struct dqblk64`) for each uid.
 * Only its hard limits are used. The usage in it is for other tools, and is counted anew here.
 */
import { SystemError } from '../../../messages/errors';
import { type FileHandle, OPERATOR_GROUP, type Quota } from '../../../messages/files';
import type { QuotaCommand } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { readInt64, sameBytes, write32, write64 } from '../../../ufs/bytes';
import { FileType, fileType, isSnapshot } from '../../../ufs/inode';
import { encodeText } from '../../../ufs/names';
import { requireCount } from '../arguments';
import type { Caller } from '../caller';
import type { Mount, Passage } from '../mount';
import { requireRoot, requireWritableMount } from '../permissions';
import type { MountTarget } from '../targets';
import type { Vfs } from '../vfs';

const FILE_NAME = 'quota.user';
const RECORD_BYTES = 64;
const Field = {
  sectorLimit: 0, // dqb_bhardlimit
  sectorsUsed: 16, // dqb_curblocks
  inodeLimit: 24, // dqb_ihardlimit
  inodesUsed: 40, // dqb_curinodes
} as const;
/** The whole file is read when quotas are turned on, and this keeps it to 64 MiB, mostly holes. */
const MAX_QUOTA_UID = 2 ** 20 - 1;
const READ_BYTES = 1024 * RECORD_BYTES;
const NONE = { sectors: 0, inodes: 0 };

/** `struct dqhdr64` up to its unused part: magic, version, and the sizes of header and record. */
const SIGNATURE = new Uint8Array(20);
SIGNATURE.set(encodeText('QUOTA64'));
write32(SIGNATURE, 8, 0x20081104, false);
write32(SIGNATURE, 12, RECORD_BYTES, false);
write32(SIGNATURE, 16, RECORD_BYTES, false);

export function unlessGetting({ command }: QuotaCommand): Passage {
  return command === 'get' ? 'free' : 'gated';
}

export function* quotactl(
  caller: Caller,
  { mount }: MountTarget,
  message: QuotaCommand,
): Task<Quota | undefined> {
  const { vfs } = caller;
  if (message.command === 'get') {
    if (message.uid !== caller.credentials.uid) requireRoot(caller);
    return quotaOf(vfs, mount, message.uid);
  }
  requireRoot(caller);
  requireWritableMount(mount);
  yield* vfs.quotaLocks.holding([mount.device], changeQuotas(vfs, mount, message));
  return undefined;
}

function* changeQuotas(vfs: Vfs, mount: Mount, message: QuotaCommand): Task {
  const { device } = mount;
  if (message.command === 'on') {
    yield* turnQuotasOn(vfs, mount);
  } else if (message.command === 'set') {
    const uid = requireCount(message.uid, MAX_QUOTA_UID);
    const { sectors, inodes } = message.limits;
    const limits = { sectors: requireCount(sectors), inodes: requireCount(inodes) };
    yield* writeRecords(vfs, mount, [{ ...quotaOf(vfs, mount, uid), limits }]);
    vfs.ffs.setQuota({ device, uid, limits });
  } else {
    yield* saveQuotas(vfs, mount);
    if (message.command === 'off') yield* vfs.ffs.enableQuotas({ device, enabled: false });
  }
}

export function* turnQuotasOn(vfs: Vfs, mount: Mount): Task {
  const { ffs } = vfs;
  const { device } = mount;
  if (ffs.listQuotas({ device })) return;
  const file = yield* quotaFile(vfs, mount);
  yield* ffs.enableQuotas({ device, enabled: true });
  for (let offset = offsetOf(0); offset <= offsetOf(MAX_QUOTA_UID); offset += READ_BYTES) {
    const records = yield* ffs.read({ file, offset, length: READ_BYTES });
    for (let at = 0; at + RECORD_BYTES <= records.length; at += RECORD_BYTES) {
      const sectors = readInt64(records, at + Field.sectorLimit, false);
      const inodes = readInt64(records, at + Field.inodeLimit, false);
      const uid = (offset + at - offsetOf(0)) / RECORD_BYTES;
      if (sectors > 0 || inodes > 0) ffs.setQuota({ device, uid, limits: { sectors, inodes } });
    }
    if (records.length < READ_BYTES) break;
  }
}

/** Records the usage of each user who has a limit. */
export function* saveQuotas(vfs: Vfs, mount: Mount): Task {
  const quotas = vfs.ffs.listQuotas({ device: mount.device }) ?? [];
  const limited = quotas.filter(({ limits }) => limits.sectors > 0 || limits.inodes > 0);
  if (limited.length > 0) yield* writeRecords(vfs, mount, limited);
}

function quotaOf(vfs: Vfs, { device }: Mount, uid: number): Quota {
  const quotas = vfs.ffs.listQuotas({ device });
  if (!quotas) throw new SystemError('EINVAL', 'quotas are not turned on');
  return quotas.find((quota) => quota.uid === uid) ?? { uid, limits: NONE, used: NONE };
}

function offsetOf(uid: number): number {
  return (uid + 1) * RECORD_BYTES;
}

function* writeRecords(vfs: Vfs, mount: Mount, quotas: readonly Quota[]): Task {
  const file = yield* quotaFile(vfs, mount);
  for (const { uid, limits, used } of quotas) {
    // Soft limits and grace times that FreeBSD wrote stay as they are.
    const record = new Uint8Array(RECORD_BYTES);
    record.set(yield* vfs.ffs.read({ file, offset: offsetOf(uid), length: RECORD_BYTES }));
    write64(record, Field.sectorLimit, limits.sectors, false);
    write64(record, Field.sectorsUsed, used.sectors, false);
    write64(record, Field.inodeLimit, limits.inodes, false);
    write64(record, Field.inodesUsed, used.inodes, false);
    yield* vfs.ffs.write({ file, offset: offsetOf(uid), data: record, asRoot: true });
  }
}

/** Finds the quota file, or makes it. A file in any other format is left untouched. */
function* quotaFile({ ffs }: Vfs, mount: Mount): Task<FileHandle> {
  const place = { directory: mount.root, name: FILE_NAME };
  const owner = { uid: 0, gid: OPERATOR_GROUP, asRoot: true };
  const status =
    (yield* ffs.lookup(place)) ??
    (yield* ffs.create({ ...place, ...owner, mode: FileType.regular | 0o640 }));
  const { file } = status;
  if (fileType(status.mode) === FileType.regular && !isSnapshot(status)) {
    if (status.size === 0) {
      const header = new Uint8Array(RECORD_BYTES);
      header.set(SIGNATURE);
      yield* ffs.write({ file, offset: 0, data: header, asRoot: true });
    }
    const start = yield* ffs.read({ file, offset: 0, length: SIGNATURE.length });
    if (sameBytes(start, SIGNATURE)) return file;
  }
  throw new SystemError('EFTYPE', `${FILE_NAME} is not a 64-bit quota file`);
}
