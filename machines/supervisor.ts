/**
 * What follows when an actor dies. It depends on what the actor had in its memory.
 *
 * - A disk driver has only a queue. It is restarted, and is sent the unanswered requests again.
 * - fsck and fsck_ffs run as processes, and end like any other process.
 * - Every other actor holds changes that are not on the disk. Without them the kernel cannot go on,
 *   so it panics. This is the paper's other kind of crash.
 */
import { assign, enqueueActions, setup } from 'xstate';
import { effect, type Step, step } from './runtime';

const RESTART_MILLISECONDS = 50;
/** A driver that dies this often, with no progress in between, is not restarted again. */
export const MAX_DEATHS_IN_A_ROW = 10;

export type SupervisorEvent =
  | {
      readonly type: 'DIED';
      /** As the trace names it: `ffs`, `disk-driver:ada0`, `process:7`. */
      readonly actor: string;
      /** For a driver: whether it answered a request, or lived a while with none to answer. */
      readonly madeProgress?: boolean;
    }
  | { readonly type: 'DRAINED' };

export interface SupervisorContext {
  /** By driver. */
  readonly deathsInARow: Readonly<Record<string, number>>;
  /** The drivers that wait to be restarted. */
  readonly down: readonly string[];
}

export interface Named {
  readonly actor: string;
}

export interface SupervisorRunner {
  restartDriver(params: Named): void;
  failDisk(params: Named): void;
  /** Closes the process's descriptors, which removes its snapshot if it has one. */
  endProcess(params: Named): void;
  /** Stops every thread, lets the disks complete the writes they have accepted, ends with `DRAINED`. */
  readonly panic: Step<Named, SupervisorEvent>;
  stopMachine(): void;
}

type Facts = { context: SupervisorContext; event: SupervisorEvent };

function victim({ event }: Pick<Facts, 'event'>): Named {
  return { actor: event.type === 'DIED' ? event.actor : '' };
}

function isDriver(facts: Facts): boolean {
  return victim(facts).actor.startsWith('disk-driver:');
}

/** With the death that has just been reported. */
function deathsInARow({ context, event }: Facts): number {
  if (event.type !== 'DIED' || event.madeProgress === true) return 1;
  return (context.deathsInARow[event.actor] ?? 0) + 1;
}

export const supervisorMachine = setup({
  types: { context: {} as SupervisorContext, events: {} as SupervisorEvent },
  actors: { panic: step<Named>('panic') },
  actions: {
    restartDriver: effect<Named>('restartDriver'),
    failDisk: effect<Named>('failDisk'),
    endProcess: effect<Named>('endProcess'),
    stopMachine: effect('stopMachine'),
    noteDeath: assign((facts) => {
      const { context } = facts;
      const { actor } = victim(facts);
      return {
        deathsInARow: { ...context.deathsInARow, [actor]: deathsInARow(facts) },
        down: [...context.down, actor],
      };
    }),
  },
  delays: { restartDelay: RESTART_MILLISECONDS },
  guards: {
    diesTooOften: (facts) => isDriver(facts) && deathsInARow(facts) >= MAX_DEATHS_IN_A_ROW,
    isDriver,
    isProcess: (facts) => /^(fsck$|fsck-ffs$|process:)/.test(victim(facts).actor),
  },
}).createMachine({
  id: 'supervisor',
  context: { deathsInARow: {}, down: [] },
  initial: 'running',
  states: {
    running: {
      initial: 'watching',
      on: {
        DIED: [
          { guard: 'diesTooOften', actions: { type: 'failDisk', params: victim } },
          { guard: 'isDriver', target: '.restarting', actions: 'noteDeath' },
          { guard: 'isProcess', actions: { type: 'endProcess', params: victim } },
          { target: 'panicking' },
        ],
      },
      states: {
        watching: { description: 'No actor is waiting to be restarted.' },
        restarting: {
          description: 'Requests wait for a new driver.',
          after: {
            restartDelay: {
              target: 'watching',
              actions: enqueueActions(({ context, enqueue }) => {
                for (const actor of context.down)
                  enqueue({ type: 'restartDriver', params: { actor } });
                enqueue.assign({ down: [] });
              }),
            },
          },
        },
      },
    },
    panicking: {
      description: 'The disks complete what they have accepted.',
      invoke: { src: 'panic', input: victim },
      on: { DRAINED: 'stopped' },
    },
    stopped: { description: 'The machine is off.', entry: 'stopMachine' },
  },
});
