/** What churn remembers of the tree that it has made, so that it need not look before it acts. */
import type { Random } from '../../../messages/bus/random';

export type Kind = 'file' | 'directory' | 'other';

export interface Node {
  readonly kind: Kind;
  name: string;
  /** The top directory has none, and its name is its path. */
  parent: Node | undefined;
  /** Shared by all the names of one file. */
  readonly contents: { size: number; heldBytes: number; names: number; hasAttribute: boolean };
}

export function pathOf({ name, parent }: Pick<Node, 'name' | 'parent'>): string {
  return parent ? `${pathOf(parent)}/${name}` : name;
}

export function depthOf({ parent }: Node): number {
  return parent ? depthOf(parent) + 1 : 0;
}

export function isWithin(node: Node | undefined, directory: Node): boolean {
  return node !== undefined && (node === directory || isWithin(node.parent, directory));
}

export class ChurnTree {
  readonly top: Node;
  /** All but the top, in no order. */
  readonly nodes: Node[] = [];
  /** About how much storage the tree takes. */
  heldBytes = 0;

  constructor(
    path: string,
    private readonly random: Random,
  ) {
    this.top = { kind: 'directory', name: path, parent: undefined, contents: noContents() };
  }

  add(kind: Kind, place: Pick<Node, 'name' | 'parent'>, contents = noContents()): Node {
    const node = { kind, name: place.name, parent: place.parent, contents };
    contents.names++;
    this.nodes.push(node);
    return node;
  }

  remove(node: Node): void {
    this.nodes.splice(this.nodes.indexOf(node), 1);
    if (--node.contents.names === 0) this.hold(node, 0);
  }

  hold({ contents }: Node, bytes: number): void {
    this.heldBytes += bytes - contents.heldBytes;
    contents.heldBytes = bytes;
  }

  pick(kind: Kind, suits: (node: Node) => boolean = () => true): Node | undefined {
    const choices = this.nodes.filter((node) => node.kind === kind && suits(node));
    return choices.length === 0 ? undefined : this.random.pick(choices);
  }

  /** A directory and all that it holds, the deepest first. */
  subtree(directory: Node): Node[] {
    const members = this.nodes.filter((node) => isWithin(node, directory));
    return members.sort((a, b) => depthOf(b) - depthOf(a));
  }
}

function noContents(): Node['contents'] {
  return { size: 0, heldBytes: 0, names: 0, hasAttribute: false };
}
