/**
 * The three ways to mount. The rest of the file system makes each change in the cache and reports
 * it here at once, and is the same whichever is in use.
 */
import type { Ordering } from '../../messages/files';
import type { ChangeMessages, Changes, DeferredWork } from '../../messages/soft-updates';
import { FINISHED, type Task } from '../../messages/bus/task';
import { groupMapAddress, inodeBlockAddress } from '../../ufs/geometry';
import type { MountedVolume } from './volume';

type Reported<Name extends keyof Changes> = Changes[Name] & { device: string };

export interface Order {
  readonly name: Ordering;
  /** Work that has become possible, for the caller to do once it holds no lock. */
  readonly readyWork: DeferredWork[];
  report<Name extends keyof Changes>(name: Name, change: Reported<Name>): Task;
  /** Whether a flush might free something. */
  hasWork(): boolean;
  /** Writes whatever a file needs besides its own blocks and inode. */
  flushFile(inode: number): Task;
  flushVolume(): Task;
  close(): Task;
}

/** Soft updates: nothing waits, and the soft-updates actor keeps the order. */
export function softOrder({ kernel, device, fs }: MountedVolume): Order {
  const softUpdates = kernel.connect('soft-updates');
  const messages: ChangeMessages = softUpdates;
  softUpdates.attach({ device, geometry: fs });
  return {
    name: 'soft-updates',
    readyWork: [],
    report(name, change) {
      messages[name](change);
      return FINISHED;
    },
    hasWork: () => softUpdates.hasWork({ device }),
    flushFile: (inode) => softUpdates.flushFile({ device, inode }),
    flushVolume: () => softUpdates.flushVolume({ device }),
    close: () => softUpdates.detach({ device }),
  };
}

/**
 * Classic FFS keeps the order by waiting for each write that something depends on. Bitmaps and new
 * data are not among them, which is why it needs fsck before it can be mounted again.
 * An async mount is the same with the waits left out.
 */
export class ClassicOrder implements Order {
  readonly readyWork: DeferredWork[] = [];

  constructor(
    private readonly volume: MountedVolume,
    readonly name: 'synchronous' | 'async',
  ) {}

  *report<Name extends keyof Changes>(name: Name, change: Reported<Name>): Task {
    const { volume } = this;
    const address = this.name === 'synchronous' ? AWAITED[name](volume, change) : undefined;
    if (address !== undefined) {
      yield* volume.cache.write({ device: volume.device, addresses: [address] });
    }
    if ('work' in change) this.readyWork.push(...(change.work ?? []));
  }

  hasWork(): boolean {
    return false;
  }

  flushFile(): Task {
    return this.name === 'async' ? this.flushVolume() : FINISHED;
  }

  *flushVolume(): Task {
    yield* this.volume.cache.flush({ device: this.volume.device });
  }

  close(): Task {
    return FINISHED;
  }
}

type Awaited<Change> = (volume: MountedVolume, change: Change) => number | undefined;

const itsInode: Awaited<{ inode: number }> = ({ fs }, { inode }) => inodeBlockAddress(fs, inode);
const itsBuffer: Awaited<{ address: number }> = (_, { address }) => address;

/** For each change, the buffer that a synchronous mount writes before it goes on. */
const AWAITED: { readonly [Name in keyof Changes]: Awaited<Changes[Name]> } = {
  bitmapChanged: () => undefined,
  inodesZeroed: ({ fs }, { group }) => groupMapAddress(fs, group),
  // A `sync` mount waits for the data anyway, so it may as well go before its pointer.
  blockFilled: ({ options }, { address, isNewData }) =>
    isNewData && options.sync !== true ? undefined : address,
  inodeCreated: itsInode,
  linksRaised: itsInode,
  storageChanged(volume, change) {
    const matters = change.work?.length || volume.inodes.cached(change.inode)?.isDirectory;
    return matters ? itsInode(volume, change) : undefined;
  },
  inodeCleared: itsInode,
  pointerSet({ cache, device, fs }, { inode, address }) {
    cache.writeAfter({ device, address, first: inodeBlockAddress(fs, inode) });
    return undefined;
  },
  pointersCleared: itsBuffer,
  nameAdded: itsBuffer,
  parentChanged: itsBuffer,
  nameRemoved: itsBuffer,
};
