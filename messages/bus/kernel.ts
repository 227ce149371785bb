/** All that an actor is given: time, chance, threads, and ports to the others. */
import type { InspectionEvent, Observer } from 'xstate';
import type { ActorName, ProgramName, Protocols } from '../protocols';
import type { Random } from './random';
import type { Clock, Scheduler } from './scheduler';
import type { Announcements } from '../trace';

/** What computing costs. Waiting for disks is the disk driver's model. */
export interface CpuModel {
  readonly processors: number;
  /** Entering the kernel, finding the file and leaving again. */
  readonly systemCallMicros: number;
  /** Copying or scanning memory. */
  readonly microsPerKilobyte: number;
  /** Examining one inode or one directory entry. */
  readonly microsPerRecord: number;
}

/** The paper's machine: two Celerons at 350 MHz. */
export const PAPER_CPU: CpuModel = {
  processors: 2,
  systemCallMicros: 40,
  microsPerKilobyte: 8,
  microsPerRecord: 6,
};

/** What XState's `inspect` option takes. */
export type ChartInspector = Observer<InspectionEvent> | ((event: InspectionEvent) => void);

export interface Kernel {
  readonly clock: Clock;
  readonly random: Random;
  readonly scheduler: Scheduler;
  readonly cpu: CpuModel;
  /** Sees every event and move of every statechart. */
  readonly inspect?: ChartInspector;
  readonly connect: <Actor extends ActorName>(actor: Actor, unit?: string) => Protocols[Actor];
  readonly announce: <Type extends keyof Announcements>(
    type: Type,
    fields: Announcements[Type],
  ) => void;
  /** The processes that are in the middle of a message to fsck or fsck_ffs. */
  readonly pidsRunning: (program: ProgramName) => readonly number[];
  /** Each actor's address, and how many messages it has received since power-on. */
  readonly listActors: () => readonly { address: string; received: number }[];
  /** Whether anyone is listening, for an announcement that is costly to put together. */
  readonly isTraced: () => boolean;
}
