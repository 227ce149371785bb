/**
 * A mount's quota files, at the root of its volume. The file system counts and enforces; the files
 * give it the hard limits, and get the usage back at each sync and unmount, for FreeBSD to trust.
 */
import { SystemError, tolerating } from '../../messages/errors';
import {
  type FileHandle,
  OPERATOR_GROUP,
  QUOTA_KINDS,
  type QuotaKind,
  type QuotaLimits,
} from '../../messages/files';
import type { Task } from '../../messages/bus/task';
import { isZero, sameBytes } from '../../ufs/bytes';
import { FileType, fileType, isSnapshot } from '../../ufs/inode';
import {
  QUOTA_RECORD_BYTES,
  QUOTA_SIGNATURE,
  quotaOffset,
  QuotaRecord,
} from '../../ufs/quota-file';
import type { Mount } from './mount';
import type { Vfs } from './vfs';

/** A whole file is read at a time, and this keeps it to 64 MiB, mostly holes. */
export const MAX_QUOTA_ID = 2 ** 20 - 1;
const READ_BYTES = 1024 * QUOTA_RECORD_BYTES;
export const NONE: QuotaLimits = { sectors: 0, inodes: 0 };

/** The caller has the mount to itself, or holds its quota lock. */
export function* turnQuotasOn(vfs: Vfs, mount: Mount, kind: QuotaKind): Task {
  const { device } = mount;
  if (mount.quotaKinds.has(kind)) return;
  const records = yield* readRecords(vfs, yield* provideFile(vfs, mount, kind));
  mount.quotaKinds.add(kind);
  vfs.ffs.countUsage({ device, enabled: true });
  for (const [id, { hardLimits }] of records)
    vfs.ffs.setQuota({ device, kind, id, limits: hardLimits });
}

export function* turnQuotasOff(vfs: Vfs, mount: Mount, kind: QuotaKind): Task {
  const { device } = mount;
  if (!mount.quotaKinds.has(kind)) return;
  yield* saveUsage(vfs, mount);
  for (const { uid: id } of yield* vfs.ffs.listQuotas({ device, kind })) {
    vfs.ffs.setQuota({ device, kind, id, limits: NONE });
  }
  mount.quotaKinds.delete(kind);
  vfs.ffs.countUsage({ device, enabled: mount.quotaKinds.size > 0 });
}

export function* saveLimits(
  vfs: Vfs,
  mount: Mount,
  kind: QuotaKind,
  id: number,
  limits: QuotaLimits,
): Task {
  const file = yield* provideFile(vfs, mount, kind);
  const record = new QuotaRecord();
  record.bytes.set(
    yield* vfs.ffs.read({ file, offset: quotaOffset(id), length: QUOTA_RECORD_BYTES }),
  );
  record.hardLimits = limits;
  yield* vfs.ffs.write({ file, offset: quotaOffset(id), data: record.bytes, asRoot: true });
  vfs.ffs.setQuota({ device: mount.device, kind, id, limits });
}

/** While either kind is on, the file of the other kind is kept current too, if there is one. */
export function* saveUsage(vfs: Vfs, mount: Mount): Task {
  if (mount.quotaKinds.size === 0) return;
  // A removed file is charged to its owner until its deferred work has been done.
  yield* vfs.ffs.sync({ device: mount.device });
  const files = new Map<QuotaKind, FileHandle>();
  for (const kind of QUOTA_KINDS) {
    const file = mount.quotaKinds.has(kind)
      ? yield* provideFile(vfs, mount, kind)
      : yield* tolerating(findFile(vfs, mount, kind), 'EFTYPE');
    if (file) files.set(kind, file);
  }
  // The first pass may make the files grow, and they count too.
  for (let pass = 1; pass <= 2; pass++) {
    for (const [kind, file] of files) yield* writeUsage(vfs, file, kind);
  }
}

function* writeUsage(vfs: Vfs, file: FileHandle, kind: QuotaKind): Task {
  const { ffs, kernel } = vfs;
  const records = yield* readRecords(vfs, file);
  const quotas = yield* ffs.listQuotas({ device: file.device, kind });
  const usage = new Map(quotas.map(({ uid, used }) => [uid, used]));
  const first = records.get(0) ?? new QuotaRecord();
  for (const id of new Set([...records.keys(), ...usage.keys()])) {
    if (id > MAX_QUOTA_ID) continue;
    const record = records.get(id) ?? new QuotaRecord();
    const before = record.bytes.slice();
    record.setUsage(usage.get(id) ?? NONE, kernel.clock.seconds, first);
    if (sameBytes(before, record.bytes)) continue;
    yield* ffs.write({ file, offset: quotaOffset(id), data: record.bytes, asRoot: true });
  }
}

/** Those that are not blank, by id. */
function* readRecords({ ffs }: Vfs, file: FileHandle): Task<Map<number, QuotaRecord>> {
  const records = new Map<number, QuotaRecord>();
  for (let id = 0; id <= MAX_QUOTA_ID;) {
    const bytes = yield* ffs.read({ file, offset: quotaOffset(id), length: READ_BYTES });
    for (let at = 0; at + QUOTA_RECORD_BYTES <= bytes.length; at += QUOTA_RECORD_BYTES, id++) {
      const record = bytes.subarray(at, at + QUOTA_RECORD_BYTES);
      if (!isZero(record)) records.set(id, new QuotaRecord(record.slice()));
    }
    if (bytes.length < READ_BYTES) break;
  }
  return records;
}

function* provideFile(vfs: Vfs, mount: Mount, kind: QuotaKind): Task<FileHandle> {
  const { ffs } = vfs;
  const found = yield* findFile(vfs, mount, kind);
  if (found) return found;
  const place = { directory: mount.root, name: `quota.${kind}` };
  const owner = { uid: 0, gid: OPERATOR_GROUP, asRoot: true };
  const { file } =
    (yield* ffs.lookup(place)) ??
    (yield* ffs.create({ ...place, ...owner, mode: FileType.regular | 0o640 }));
  const header = new Uint8Array(QUOTA_RECORD_BYTES);
  header.set(QUOTA_SIGNATURE);
  yield* ffs.write({ file, offset: 0, data: header, asRoot: true });
  return file;
}

/** Undefined if it is missing or empty. A file in any other format gives EFTYPE, and is left alone. */
function* findFile({ ffs }: Vfs, mount: Mount, kind: QuotaKind): Task<FileHandle | undefined> {
  const name = `quota.${kind}`;
  const status = yield* ffs.lookup({ directory: mount.root, name });
  if (!status) return undefined;
  const { file } = status;
  if (fileType(status.mode) === FileType.regular && !isSnapshot(status)) {
    if (status.size === 0) return undefined;
    const start = yield* ffs.read({ file, offset: 0, length: QUOTA_SIGNATURE.length });
    if (sameBytes(start, QUOTA_SIGNATURE)) return file;
  }
  throw new SystemError('EFTYPE', `${name} is not a 64-bit quota file`);
}
