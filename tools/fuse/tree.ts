/** What the handlers of all requests share: the nodes, the open files, and who acts for whom. */
import { OpenFlag, type System, type SystemCalls, type Task } from '../../boot';
import { SystemError } from '../../messages/errors';
import { type FileHandle, type FileStatus, MAX_PATH_BYTES } from '../../messages/files';
import type { Path } from '../../messages/system-calls';
import type { DirectoryEntry } from '../../ufs/directory';
import { byteLength } from '../../ufs/names';
import { type Guest, Guests } from './guests';
import { type Node, NodeTable } from './nodes';
import { type Attributes, encodeAttributes, encodeEntry, type Request } from './protocol';

export interface TreeOptions {
  /**
   * The machine's shell can change the files too, and a crash can. Linux may then remember nothing,
   * and the trace names each program.
   */
  readonly isShared: boolean;
  /** Follows each fsync, to take it as far as the host's disk. */
  readonly flush?: () => void;
  /** The directory of the machine that is shown. The default is `/`. */
  readonly root?: string;
}

export type Handler = (tree: Tree, request: Request) => Uint8Array;

export interface OpenFile {
  readonly node: Node;
  readonly file: FileHandle;
  readonly flags: number;
  /** The first is the opener's. A program that inherits the file gets a descriptor of its own. */
  readonly descriptors: Map<Guest, number>;
}

/** Only a background check changes an unshared tree, and its repairs may show this much late. */
const CACHE_SECONDS = 5;

export class Tree {
  readonly nodes = new NodeTable();
  readonly guests: Guests;
  /** By handle. One counter numbers these and the directories. */
  readonly openFiles = new Map<number, OpenFile>();
  readonly openDirectories = new Map<number, DirectoryEntry[]>();
  readonly cacheSeconds: number;
  private lastHandle = 0;
  private readonly devices: string[] = [];
  private readonly rootNames: readonly string[];

  constructor(
    system: System,
    readonly options: TreeOptions,
  ) {
    this.guests = new Guests(system, options.isShared);
    this.rootNames = options.root?.split('/').filter(Boolean) ?? [];
    this.cacheSeconds = options.isShared ? 0 : CACHE_SECONDS;
  }

  newHandle(): number {
    return ++this.lastHandle;
  }

  /** Calls `use` with the path of a node, or of a name in it. */
  *at<Result>(
    sys: SystemCalls,
    node: Node,
    name: string | undefined,
    use: (path: Path) => Task<Result>,
  ): Task<Result> {
    const names = [...this.rootNames, ...this.nodes.namesOf(node)];
    if (this.options.isShared) {
      const status = yield* withPath(sys, names, undefined, (path) => sys.lstat(path));
      if (!node.describes(status)) throw new SystemError('ESTALE');
    }
    return yield* withPath(sys, name === undefined ? names : [...names, name], undefined, use);
  }

  /** The way to a file that has lost its names. */
  openFileOf(node: Node): OpenFile | undefined {
    return [...this.openFiles.values()].findLast((open) => open.node === node);
  }

  /** Inode numbers repeat from one volume to the next, and programs such as `cp` compare them. */
  inodeNumber(device: string, inode: number): number {
    if (!this.devices.includes(device)) this.devices.push(device);
    return this.devices.indexOf(device) * 2 ** 32 + inode;
  }

  attributesReply(status: FileStatus): Buffer {
    return encodeAttributes(this.attributesOf(status), this.cacheSeconds);
  }

  /** Gives Linux a node for the file that has this name. */
  entryReply(parent: Node, name: string, status: FileStatus): Buffer {
    return this.nodeReply(this.nodes.found(parent, name, status), status);
  }

  nodeReply({ number }: Node, status: FileStatus): Buffer {
    return encodeEntry(number, this.cacheSeconds, this.attributesOf(status));
  }

  private attributesOf(status: FileStatus): Attributes {
    return {
      status,
      inode: this.inodeNumber(status.file.device, status.file.inode),
      uid: this.guests.swapUser(status.uid),
      gid: this.guests.swapGroup(status.gid),
    };
  }
}

/** Linux allows longer paths than BSD does. Such a path goes by way of open directories. */
function* withPath<Result>(
  sys: SystemCalls,
  names: readonly string[],
  at: number | undefined,
  use: (path: Path) => Task<Result>,
): Task<Result> {
  // The path `/dev/ada0` would be the machine's disk, whatever the volume has under that name.
  const start = at !== undefined ? '' : names[0] === 'dev' ? '/./' : '/';
  const path = start + names.join('/');
  if (names.length < 2 || byteLength(path) <= MAX_PATH_BYTES) return yield* use({ path, at });
  const half = names.length >> 1;
  const fd = yield* withPath(sys, names.slice(0, half), at, (directory) =>
    sys.open({ ...directory, flags: OpenFlag.O_DIRECTORY }),
  );
  try {
    return yield* withPath(sys, names.slice(half), fd, use);
  } finally {
    yield* sys.close({ fd });
  }
}
