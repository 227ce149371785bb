/** The messages whose handlers never sleep. The trace has no `reply` for these. */
import type { ActorName, Protocols, TYPE_PREFIX } from '../../messages/protocols';
import type { Task } from '../../messages/bus/task';

type ImmediateType = {
  [Actor in ActorName]: {
    [Name in keyof Protocols[Actor] & string]: Protocols[Actor][Name] extends (
      message: never,
    ) => Task<unknown>
      ? never
      : `${(typeof TYPE_PREFIX)[Actor]}${Name}`;
  }[keyof Protocols[Actor] & string];
}[ActorName];

/** The compiler holds this list to the protocols. */
// prettier-ignore
const TYPES: Record<ImmediateType, 1> = {
  fork: 1, resume: 1, pace: 1, 'console.write': 1, 'console.log': 1, 'console.ask': 1,
  'supervisor.kill': 1, 'disk.kill': 1, 'disk.restart': 1, 'disk.giveUp': 1, 'snapshot.detach': 1,
  'snapshot.groupChanged': 1, 'disk.status': 1,

  'cache.attach': 1, 'cache.find': 1, 'cache.create': 1, 'cache.release': 1, 'cache.discard': 1,
  'cache.writeAfter': 1, 'cache.rewrite': 1, 'cache.intercept': 1,
  'cache.spare': 1, 'cache.traffic': 1, 'cache.countUnwritten': 1,

  'ffs.statVolume': 1, 'ffs.setQuota': 1, 'ffs.countUsage': 1, 'ffs.throttle': 1,
  'ffs.readFailed': 1, 'ffs.writeFailed': 1, 'ffs.describeVolume': 1, 'ffs.holdAccessTimes': 1,

  'softdep.attach': 1, 'softdep.hasWork': 1, 'softdep.prepareWrite': 1, 'softdep.writeDone': 1,
  'softdep.discarded': 1, 'softdep.bitmapChanged': 1, 'softdep.inodesZeroed': 1,
  'softdep.blockFilled': 1, 'softdep.inodeCreated': 1, 'softdep.linksRaised': 1,
  'softdep.storageChanged': 1, 'softdep.inodeCleared': 1, 'softdep.pointerSet': 1,
  'softdep.pointersCleared': 1, 'softdep.nameAdded': 1, 'softdep.parentChanged': 1,
  'softdep.nameRemoved': 1, 'softdep.listUpdates': 1,
};

export function isImmediate(type: string): boolean {
  return Object.hasOwn(TYPES, type);
}
