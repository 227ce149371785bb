/** What each user holds on a volume, and may hold. Snapshots are charged to nobody. */
import { SystemError } from '../../messages/errors';
import type { Quota, QuotaLimits } from '../../messages/files';
import type { Task } from '../../messages/bus/task';
import { inodeOffsetInBlock } from '../../ufs/geometry';
import { decodeInode, type Inode, isSnapshot } from '../../ufs/inode';
import { viewGroup } from './groups';
import type { MountedVolume } from './volume';

interface Account {
  limits: QuotaLimits;
  readonly used: { sectors: number; inodes: number };
}

export class Quotas {
  private readonly accounts = new Map<number, Account>();
  /** Inodes from this one on have yet to be counted, so changes to them are not. */
  private counted = 0;

  /** Counts what is on the volume, which may be changing meanwhile. */
  *scan(volume: MountedVolume): Task {
    const { buffers, fs } = volume;
    for (let group = 0; group < fs.groupCount; group++) {
      const base = group * fs.inodesPerGroup;
      const initialised = (): Task<number> =>
        viewGroup(volume, group, (map) => map.initialisedInodes);
      while (this.counted < base + (yield* initialised())) {
        const first = this.counted;
        yield* buffers.view(buffers.inodes(first), (bytes) => {
          this.counted += fs.inodesPerBlock;
          for (let number = first; number < this.counted; number++) {
            this.count(number, decodeInode(fs, bytes, inodeOffsetInBlock(fs, number)), 1);
          }
        });
      }
      this.counted = base + fs.inodesPerGroup;
    }
  }

  /** Adds an inode to its owner's use, or takes it away. */
  count(number: number, inode: Inode, sign: 1 | -1): void {
    if (number >= this.counted || inode.mode === 0 || isSnapshot(inode)) return;
    const { used } = this.account(inode.uid);
    used.inodes += sign;
    used.sectors += sign * inode.sectors;
  }

  /** Throws EDQUOT unless the user may have this much more. */
  require(uid: number, sectors: number, inodes: number): void {
    const { limits, used } = this.account(uid);
    const passes = (more: number, name: keyof QuotaLimits): boolean =>
      more > 0 && limits[name] > 0 && used[name] + more > limits[name];
    if (passes(sectors, 'sectors') || passes(inodes, 'inodes')) throw new SystemError('EDQUOT');
  }

  setLimits(uid: number, limits: QuotaLimits): void {
    this.account(uid).limits = limits;
  }

  list(): Quota[] {
    return [...this.accounts]
      .filter(([, { limits, used }]) => limits.sectors + limits.inodes + used.inodes > 0)
      .map(([uid, { limits, used }]) => ({ uid, limits, used: { ...used } }))
      .sort((a, b) => a.uid - b.uid);
  }

  private account(uid: number): Account {
    let account = this.accounts.get(uid);
    if (!account) {
      account = { limits: { sectors: 0, inodes: 0 }, used: { sectors: 0, inodes: 0 } };
      this.accounts.set(uid, account);
    }
    return account;
  }
}

export function* enableQuotas(volume: MountedVolume, enabled: boolean): Task {
  volume.quotas = enabled ? new Quotas() : undefined;
  if (volume.quotas) yield* volume.quotas.scan(volume);
}
