/** Machines as a crash leaves them, with a second volume to be checked. */
import { boot, type System, type SystemOptions, type TraceEvent } from 'bgfsck';
import type { DiskStore } from '../../actors/disk-driver/store';
import { Vandal } from '../actors/fsck-ffs/volumes';

export const ROOT = '/dev/ada0p2';
export const DATA = '/dev/ada1p1';

export const fstabWith = (options: string, pass = 2) =>
  `${ROOT} / ufs rw 1 1\n${DATA} /data ufs ${options} 2 ${pass}`;

/** A machine that crashed with a file on /data that had lost its name. */
export function crashed(flags = '-U', options = 'rw'): System {
  const disks = { [ROOT]: 'new:8m:-U', [DATA]: `new:8m:${flags}` };
  const system = boot({ fstab: fstabWith(options), disks });
  system.fs.writeFileSync('/data/kept', 'kept');
  system.fs.writeSync(system.fs.openSync('/data/lost', 'w'), 'lost');
  system.fs.unlinkSync('/data/lost');
  system.sync();
  system.crash();
  return system;
}

/** Gives /data/kept a block address outside the volume, which no crash could do. */
export function damaged(system: System): System {
  const vandal = new Vandal(system.disks[DATA] as DiskStore);
  vandal.editInode('/kept', (inode) => (inode.pointers[0] = 10 * vandal.fs.sizeFragments));
  return system;
}

/** A fork with its power off, and its trace from now on. */
export function watchedFork(from: System, options: SystemOptions = {}) {
  const system = from.fork(options);
  const events: TraceEvent[] = [];
  system.trace.subscribe((event) => events.push(event));
  return { system, events };
}

/** The states that one chart has entered. */
export function statesOf(
  events: readonly TraceEvent[],
  machine: string,
  device?: string,
): string[] {
  return events.flatMap((event) =>
    event.type === 'transition' && event.machine === machine && event.device === device
      ? event.state
      : [],
  );
}
