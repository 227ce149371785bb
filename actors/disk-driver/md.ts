/** The memory-disk driver: a second driver of the disk protocol, whose devices are files. */
import type { DiskDriverProtocol } from '../../messages/disk-driver';
import type { Kernel } from '../../messages/bus/kernel';
import { LockTable } from '../../messages/bus/locks';
import { atOnce } from '../../messages/bus/task';

export function createMdDriver(kernel: Kernel): DiskDriverProtocol {
  const gate = kernel.connect('vfs-gate');
  // One request at a time for each device keeps those that overlap in order.
  const turns = new LockTable<string>(kernel.scheduler, 'memory disk');
  return {
    read: (message) => turns.holding([message.device], gate.mdRead(message)),
    write: (message) => turns.holding([message.device], gate.mdWrite(message)),
    // Its writes are in the files by the time that they are acknowledged.
    spinDown: () => atOnce(() => undefined),
  };
}
