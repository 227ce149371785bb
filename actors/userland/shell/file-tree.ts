/** A tree of files that can be walked and copied: the machine's, or the host's. */
import type { FileStatus } from '../../../messages/files';
import type { Task } from '../../../messages/bus/task';
import { nonZeroRuns } from '../../../ufs/bytes';

export interface NodeStatus extends Pick<
  FileStatus,
  'mode' | 'links' | 'uid' | 'gid' | 'flags' | 'size' | 'deviceNumber' | 'atime' | 'mtime'
> {
  /** The same for all the names of one file, and for no other. */
  readonly identity: string;
}

export type DataSink = (offset: number, data: Uint8Array) => Task;

/** A failure is a `SystemError`. What is made replaces anything but a directory that is there. */
export interface FileTree<Status extends NodeStatus = NodeStatus> {
  status(path: string, followLink: boolean): Task<Status>;
  /** In order, without `.` and `..`. */
  list(path: string): Task<string[]>;
  readLink(path: string): Task<string>;
  /** Passes on a file's data but not its holes, and returns its size. */
  read(path: string, sink: DataSink): Task<number>;
  /** Makes a regular file, with the data that `fill` gives and the size that it returns. */
  write(path: string, mode: number, fill: (sink: DataSink) => Task<number>): Task;
  /** A directory that is already there is kept. */
  makeDirectory(path: string, mode: number): Task;
  makeSymlink(path: string, target: string): Task;
  makeLink(path: string, existing: string): Task;
  /** Makes a FIFO, a socket or a device, if this kind of tree can. */
  makeSpecial?(path: string, like: NodeStatus): Task;
  /** Gives a file the owner, permissions, times and flags of another. */
  setStatus(path: string, like: NodeStatus): Task;
}

/** Passes on what is not zeros, so that a file with holes keeps them. */
export function* withoutZeros(sink: DataSink, offset: number, data: Uint8Array): Task {
  for (const [start, run] of nonZeroRuns(data)) yield* sink(offset + start, run);
}

/** The computer that the machine runs on. */
export interface Host extends FileTree {
  /** Makes the folders above a path that the user gave, and returns it with its links resolved. */
  prepareDestination(path: string): Task<string>;
}
