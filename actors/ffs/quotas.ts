/**
 * What each user and group holds on a volume, and may hold. Snapshots are charged to nobody.
 * The inodes are counted when the figures are first needed, so that the mount need not wait.
 */
import { SystemError } from '../../messages/errors';
import type { Quota, QuotaKind, QuotaLimits } from '../../messages/files';
import type { Task } from '../../messages/bus/task';
import { groupOfInode, inodeCount, inodeOffsetInBlock } from '../../ufs/geometry';
import { decodeInode, type Inode, isSnapshot } from '../../ufs/inode';
import { viewGroup } from './groups';
import type { MountedVolume } from './volume';

interface Account {
  limits: QuotaLimits;
  readonly used: { sectors: number; inodes: number };
}

/** Who is to be charged. One that is left out is not. */
export interface Owners {
  readonly uid?: number;
  readonly gid?: number;
}

export class Quotas {
  private readonly accounts = {
    user: new Map<number, Account>(),
    group: new Map<number, Account>(),
  };
  /** Inodes from this one on have yet to be counted, so changes to them are not. */
  private counted = 0;

  constructor(private readonly volume: MountedVolume) {}

  /** Adds an inode to its owners' use, or takes it away. */
  count(number: number, inode: Inode, sign: 1 | -1): void {
    if (number >= this.counted || inode.mode === 0 || isSnapshot(inode)) return;
    for (const { used } of this.accountsOf(inode)) {
      used.inodes += sign;
      used.sectors += sign * inode.sectors;
    }
  }

  /** Throws EDQUOT unless the owners may have this much more. */
  *require(owners: Owners, more: QuotaLimits): Task {
    for (const { limits, used } of this.accountsOf(owners)) {
      for (const name of ['sectors', 'inodes'] as const) {
        if (more[name] <= 0 || limits[name] <= 0) continue;
        yield* this.finishCounting();
        if (used[name] + more[name] > limits[name]) throw new SystemError('EDQUOT');
      }
    }
  }

  setLimits(kind: QuotaKind, id: number, limits: QuotaLimits): void {
    this.account(kind, id).limits = { ...limits };
  }

  *list(kind: QuotaKind): Task<Quota[]> {
    yield* this.finishCounting();
    return [...this.accounts[kind]]
      .filter(([, { limits, used }]) => limits.sectors + limits.inodes + used.inodes > 0)
      .map(([uid, { limits, used }]) => ({ uid, limits: { ...limits }, used: { ...used } }))
      .sort((a, b) => a.uid - b.uid);
  }

  /** The volume may be changing meanwhile, and several threads may be at this together. */
  private *finishCounting(): Task {
    const { volume } = this;
    const { buffers, fs } = volume;
    while (this.counted < inodeCount(fs)) {
      const first = this.counted;
      const group = groupOfInode(fs, first);
      yield* viewGroup(volume, group, ({ initialisedInodes }) => {
        const isPastTheLast = first % fs.inodesPerGroup >= initialisedInodes;
        if (isPastTheLast && this.counted === first) this.counted = (group + 1) * fs.inodesPerGroup;
      });
      if (this.counted !== first) continue;
      yield* buffers.view(buffers.inodes(first), (bytes) => {
        if (this.counted !== first) return;
        this.counted += fs.inodesPerBlock;
        for (let number = first; number < this.counted; number++) {
          this.count(number, decodeInode(fs, bytes, inodeOffsetInBlock(fs, number)), 1);
        }
      });
    }
  }

  private accountsOf({ uid, gid }: Owners): Account[] {
    return [
      ...(uid === undefined ? [] : [this.account('user', uid)]),
      ...(gid === undefined ? [] : [this.account('group', gid)]),
    ];
  }

  private account(kind: QuotaKind, id: number): Account {
    let account = this.accounts[kind].get(id);
    if (!account) {
      account = { limits: { sectors: 0, inodes: 0 }, used: { sectors: 0, inodes: 0 } };
      this.accounts[kind].set(id, account);
    }
    return account;
  }
}

export function quotasOf({ quotas }: MountedVolume): Quotas {
  if (!quotas) throw new SystemError('EINVAL');
  return quotas;
}
