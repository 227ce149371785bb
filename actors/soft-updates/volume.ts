/** Soft updates on one volume: driving its pending updates to the disk when someone must wait. */
import type { Envelope } from '../../messages/bus/envelope';
import type { Kernel } from '../../messages/bus/kernel';
import type { Rule } from '../../messages/soft-updates';
import { invariant, type Task } from '../../messages/bus/task';
import type { Superblock } from '../../ufs/superblock';
import { Graph } from './graph';
import { Ledger } from './ledger';
import type { Update } from './update';
import { Worker } from './worker';

export class SoftVolume {
  readonly ledger: Ledger;
  readonly graph: Graph;
  readonly worker: Worker;
  /** Each flush of the volume starts a new one. Work passes its own on to the updates it makes. */
  private epoch = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly device: string,
    fs: Superblock,
    broken: ReadonlySet<Rule>,
    postponesWork: boolean,
  ) {
    this.worker = new Worker(kernel, device, postponesWork, (work) => {
      this.ledger.outstandingWork--;
      this.graph.finish(work);
    });
    this.graph = new Graph(kernel, device, broken, {
      writable: (address) => kernel.connect('buffer-cache').rewrite({ device, address }),
      ready: (work) => this.worker.accept(work),
    });
    this.ledger = new Ledger(fs, this.graph);
  }

  /** The updates that are made from now on belong to the change in this envelope. */
  beginChange(envelope: Envelope): void {
    this.graph.cause = envelope.cause;
    this.graph.epoch = this.worker.workBehind(envelope)?.epoch ?? this.epoch;
  }

  /** It ends however busy the volume is, because it does not wait for changes made meanwhile. */
  *flushVolume(): Task {
    const { graph, device } = this;
    const cache = this.kernel.connect('buffer-cache');
    const epoch = this.epoch++;
    yield* this.worker.catchUp();
    for (let pass = 1; graph.hasPendingUpTo(epoch); pass++) {
      const { finished } = graph;
      // Others may be dirtying buffers as fast as they are written, and each pass need not chase them.
      const addresses = pass > 1 && graph.hasPendingAfter(epoch) ? graph.writableUpTo(epoch) : [];
      yield* addresses.length > 0 ? cache.write({ device, addresses }) : cache.flush({ device });
      yield* this.worker.catchUp();
      invariant(graph.finished > finished, 'the oldest pending update can always be written');
    }
    yield* cache.flush({ device });
  }

  *flushFile(inode: number): Task {
    const { ledger, device } = this;
    const goals = goalsOfFile(ledger, inode);
    for (let next = frontier(goals); next.size > 0; next = frontier(goals)) {
      yield* this.kernel.connect('buffer-cache').write({ device, addresses: [...next] });
    }
  }
}

/** The updates that must be done for a file, and the way to it from the root, to be on the disk. */
export function goalsOfFile(ledger: Ledger, inode: number): Update[] {
  return [
    ledger.life(inode),
    ledger.storage(inode),
    ledger.names.get(inode),
    ledger.lastDirectoryMove,
    ...ledger.inside(inode),
  ].filter((goal) => goal !== undefined);
}

/** The buffers to write next: those with a safe update that some goal is waiting for. */
function frontier(goals: readonly Update[]): Set<number> {
  const addresses = new Set<number>();
  const wanted = new Set(goals);
  for (const update of wanted) {
    if (update.state === 'done') continue;
    for (const { earlier } of update.needs) wanted.add(earlier);
    if (!update.queue) continue;
    const { updates, block } = update.queue;
    // Everything ahead of it in its queue is wanted too, and the first of them says if any can go.
    if (updates[0] !== update) wanted.add(updates[updates.lastIndexOf(update) - 1]);
    else if (update.unmet === 0) addresses.add(block.address);
  }
  return addresses;
}
