/**
 * FreeBSD's 64-bit quota files, `quota.user` and `quota.group`. They are big-endian on any volume:
 * a header (`struct dqhdr64`), then a record (`struct dqblk64`) for each id.
 */
import { readInt64, write32, write64 } from './bytes';
import { encodeText } from './names';

export const QUOTA_RECORD_BYTES = 64;
const WEEK_SECONDS = 7 * 24 * 3600;

/** The header up to its unused part: magic, version, and the sizes of header and record. */
export const QUOTA_SIGNATURE = new Uint8Array(20);
QUOTA_SIGNATURE.set(encodeText('QUOTA64'));
write32(QUOTA_SIGNATURE, 8, 0x20081104, false);
write32(QUOTA_SIGNATURE, 12, QUOTA_RECORD_BYTES, false);
write32(QUOTA_SIGNATURE, 16, QUOTA_RECORD_BYTES, false);

const FIELDS = {
  sectors: { hard: 0, soft: 8, used: 16, deadline: 48 }, // dqb_bhardlimit, _bsoftlimit, _curblocks, _btime
  inodes: { hard: 24, soft: 32, used: 40, deadline: 56 }, // dqb_ihardlimit, _isoftlimit, _curinodes, _itime
} as const;
type Resource = keyof typeof FIELDS;
type Amounts = Readonly<Record<Resource, number>>;
const RESOURCES = ['sectors', 'inodes'] as const;

export function quotaOffset(id: number): number {
  return (id + 1) * QUOTA_RECORD_BYTES;
}

export class QuotaRecord {
  constructor(readonly bytes = new Uint8Array(QUOTA_RECORD_BYTES)) {}

  get hardLimits(): Amounts {
    return { sectors: this.get(FIELDS.sectors.hard), inodes: this.get(FIELDS.inodes.hard) };
  }

  set hardLimits(limits: Amounts) {
    for (const resource of RESOURCES) this.set(FIELDS[resource].hard, limits[resource]);
  }

  /**
   * Reaching a soft limit starts its time of grace, or FreeBSD would take that to be over. The
   * record of id 0 gives the length of that time in place of a deadline.
   */
  setUsage(usage: Amounts, nowSeconds: number, first: QuotaRecord): void {
    for (const resource of RESOURCES) {
      const { soft, used, deadline } = FIELDS[resource];
      const limit = this.get(soft);
      if (this !== first && this.get(used) < limit && usage[resource] >= limit) {
        this.set(deadline, nowSeconds + (first.get(deadline) || WEEK_SECONDS));
      }
      this.set(used, usage[resource]);
    }
  }

  private get(field: number): number {
    return readInt64(this.bytes, field, false);
  }

  private set(field: number, value: number): void {
    write64(this.bytes, field, value, false);
  }
}
