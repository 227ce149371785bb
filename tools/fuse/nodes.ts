/**
 * The files that Linux has been told of. Linux names a file by its node's number, and the machine's
 * system calls take paths, so each node remembers the names under which it was found.
 */
import { SystemError } from '../../messages/errors';
import type { FileHandle, FileStatus } from '../../messages/files';
import { FileType, fileType } from '../../ufs/inode';
import { ROOT_NODE } from './protocol';

interface Place {
  readonly parent: Node;
  readonly name: string;
}

export class Node {
  /** Empty for the root, and for a file whose names have all been removed. */
  places: Place[] = [];
  children: Map<string, Node> | undefined;
  /** Linux counts the times that it is given a node, and later forgets as many. */
  lookups = 0;

  constructor(
    readonly number: number,
    /** Empty for the root, which is whatever directory has the root's path. */
    readonly key: string,
    readonly type: number,
  ) {}

  get hasName(): boolean {
    return this.number === ROOT_NODE || this.places.length > 0;
  }

  /** False once the path has come to lead to another file. */
  describes({ file }: FileStatus): boolean {
    return this.key === '' || this.key === keyOf(file);
  }
}

/** Moves made in the machine's shell can leave stale places that form a loop. */
const MAX_DEPTH = 4096;

export class NodeTable {
  private readonly byNumber = new Map([[ROOT_NODE, new Node(ROOT_NODE, '', FileType.directory)]]);
  private readonly byKey = new Map<string, Node>();
  private lastNumber = ROOT_NODE;

  get(number: number): Node {
    const node = this.byNumber.get(number);
    if (!node) throw new SystemError('ESTALE');
    return node;
  }

  /** The names from the root down. ESTALE makes Linux look the path up afresh. */
  namesOf(node: Node): string[] {
    const names: string[] = [];
    for (let here = node; here.number !== ROOT_NODE;) {
      const place = here.places.at(-1);
      if (!place || names.length > MAX_DEPTH) throw new SystemError('ESTALE');
      names.push(place.name);
      here = place.parent;
    }
    return names.reverse();
  }

  /** The node that is about to be given to Linux for this name. */
  found(parent: Node, name: string, { file, mode }: FileStatus): Node {
    const key = keyOf(file);
    let node = this.byKey.get(key);
    // After a crash, an inode and its generation can be given out a second time.
    if (node?.type !== fileType(mode)) {
      node = new Node(++this.lastNumber, key, fileType(mode));
      this.byKey.set(key, node);
      this.byNumber.set(node.number, node);
    }
    node.lookups++;
    this.place(node, parent, name);
    return node;
  }

  removed(parent: Node, name: string): void {
    const node = parent.children?.get(name);
    if (!node) return;
    parent.children?.delete(name);
    node.places = node.places.filter((place) => place.parent !== parent || place.name !== name);
  }

  moved(from: Place, to: Place): void {
    const node = from.parent.children?.get(from.name);
    this.removed(from.parent, from.name);
    if (node) this.place(node, to.parent, to.name);
    else this.removed(to.parent, to.name);
  }

  forget(number: number, lookups: number): void {
    const node = this.byNumber.get(number);
    if (!node || number === ROOT_NODE || (node.lookups -= lookups) > 0) return;
    for (const { parent, name } of node.places) parent.children?.delete(name);
    // A file may live on under another name. This one could now change unseen.
    for (const name of node.children?.keys() ?? []) this.removed(node, name);
    this.byNumber.delete(number);
    if (this.byKey.get(node.key) === node) this.byKey.delete(node.key);
  }

  /** The name that was seen last is the one to use. */
  private place(node: Node, parent: Node, name: string): void {
    this.removed(parent, name);
    (parent.children ??= new Map()).set(name, node);
    node.places.push({ parent, name });
  }
}

function keyOf({ device, inode, generation }: FileHandle): string {
  return `${inode}.${generation}${device}`;
}
