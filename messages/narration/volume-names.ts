/** What a trace has revealed of one volume: the paths of its inodes, and what its buffers hold. */
import { ROOT_INODE } from '../../ufs/inode';
import { asNumber } from './fields';
import { RecentMap } from './recent';

/** More than the largest cache can keep dirty, or a run is likely to speak of again. */
const REMEMBERED = 2 ** 17;
/** A crash can undo a rename, and leave the names that were learnt going round in a circle. */
const MAX_DEPTH = 256;

interface Link {
  readonly directory: number;
  readonly name: string;
  isGone: boolean;
}

export class VolumeNames {
  mountPoint: string | undefined;
  fragmentBytes = 0;
  private inodesPerBlock = 0;
  /** The descriptions of the updates that soft updates have pending, by number. */
  readonly updates = new RecentMap<number, string>(REMEMBERED);
  private readonly links = new RecentMap<number, Link | 'snapshot'>(REMEMBERED);
  private readonly buffers = new RecentMap<number, { kind: string; owner: number }>(REMEMBERED);

  link(inode: number, directory: number, name: string): void {
    if (name !== '.' && name !== '..') this.links.set(inode, { directory, name, isGone: false });
  }

  /** The name is kept, since freeing the file takes many more messages. */
  unlink(inode: number, directory: number, name: string): void {
    const link = this.links.get(inode);
    if (typeof link === 'object' && link.directory === directory && link.name === name) {
      link.isGone = true;
    }
  }

  markSnapshot(inode: number): void {
    this.links.set(inode, 'snapshot');
  }

  noteGeometry({ fragmentBytes, inodesPerBlock }: Readonly<Record<string, unknown>>): void {
    this.fragmentBytes = asNumber(fragmentBytes);
    this.inodesPerBlock = asNumber(inodesPerBlock);
  }

  noteBuffer(address: number, kind: string, owner: number): void {
    this.buffers.set(address, { kind, owner });
  }

  /** "inode 412 (/usr/a/b)". */
  inode(inode: number, noun = 'inode'): string {
    const link = this.links.get(inode);
    if (link === 'snapshot') return `${noun} ${inode} (a snapshot)`;
    const path = this.pathOf(inode);
    if (path === undefined) return `${noun} ${inode}`;
    return `${noun} ${inode} (${link?.isGone ? 'was ' : ''}${path})`;
  }

  /** "group 3 bitmap", for a buffer that has been asked for before. */
  buffer(address: number): string {
    const buffer = this.buffers.get(address);
    return buffer ? this.contents(buffer.kind, buffer.owner) : `the block at ${address}`;
  }

  /** For the `kind` and `owner` of a buffer or a write. */
  contents(kind: string, owner: number): string {
    switch (kind) {
      case 'superblock':
        return 'the superblock';
      case 'summary':
        return 'the summary of the groups';
      case 'group':
        return `group ${owner} bitmap`;
      case 'inodes':
        return `inodes ${owner}-${this.inodesPerBlock > 0 ? owner + this.inodesPerBlock - 1 : ''}`;
      case 'directory':
        return `entries of ${this.inode(owner, 'directory')}`;
      case 'indirect':
        return `an indirect block of ${this.inode(owner)}`;
      case 'snapshot':
        return `a block of ${this.inode(owner)}`;
      default:
        return `data of ${this.inode(owner)}`;
    }
  }

  /** Puts names into soft updates' description of an update, which ends with a number. */
  update(what: string): string {
    return what.replace(
      /(inode|directory|the contents of the block at) (\d+)(?=(?:, and the way to it)?$)/,
      (whole, noun: string, digits: string) => {
        if (noun === 'inode' || noun === 'directory') return this.inode(Number(digits), noun);
        return this.buffers.get(Number(digits))
          ? `the new ${this.bareBuffer(Number(digits))}`
          : whole;
      },
    );
  }

  private bareBuffer(address: number): string {
    return this.buffer(address).replace(/^an? /, '');
  }

  /** Undefined if no path has led to it. One that is only partly known begins with three dots. */
  pathOf(inode: number): string | undefined {
    let path = '';
    for (let at = inode, depth = 0; at !== ROOT_INODE; depth++) {
      const link = this.links.get(at);
      if (typeof link !== 'object' || depth > MAX_DEPTH)
        return depth > 0 ? `...${path}` : undefined;
      path = `/${link.name}${path}`;
      at = link.directory;
    }
    const { mountPoint = '/' } = this;
    return mountPoint === '/' ? path || '/' : mountPoint + path;
  }
}
