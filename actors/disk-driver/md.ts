/** The memory-disk driver: a second driver of the disk protocol, whose devices are files. */
import type { Kernel } from '../../messages/bus/kernel';
import { LockTable } from '../../messages/bus/locks';
import { atOnce } from '../../messages/bus/task';
import type { DiskDriverProtocol } from '../../messages/disk-driver';
import { Lives } from './lives';

export function createMdDriver(kernel: Kernel): DiskDriverProtocol {
  const gate = kernel.connect('vfs-gate');
  const lives = new Lives(kernel, 'md');
  // One request at a time for each device keeps those that overlap in order.
  const turns = new LockTable<string>(kernel.scheduler, 'memory disk');
  return {
    read: (read) => lives.send(read, () => turns.holding([read.device], gate.mdRead(read))),
    write: (write) =>
      lives.send({ ...write, length: write.data.length }, () =>
        turns.holding([write.device], gate.mdWrite(write)),
      ),
    // Its writes are in the files by the time that they are acknowledged.
    spinDown: () => atOnce(() => undefined),
    status: () => lives.status,

    kill: () => lives.end(),
    restart: () => lives.restart(),
    giveUp: () => lives.giveUp(),
    // Its writes go through the file system, which a panic has stopped.
    finishAccepted: () => atOnce(() => undefined),
  };
}
