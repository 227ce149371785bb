/**
 * The life of the machine, as in the paper's section 6. fsck is run twice: with -F before anything
 * is mounted, to check what cannot wait, and with -B once the users are in, to check the rest.
 * `volume-check.ts` has what each of those runs does with one volume.
 *
 * Each state invokes its step, and the end of that step is the next event.
 */
import { assign, raise, setup, spawnChild, stopChild } from 'xstate';
import type { FsckMode } from '../messages/fsck';
import type { FsckFfsOptions } from '../messages/fsck-ffs';
import { effect, type Step, step } from './runtime';

/** "Typically run at a nice value of plus four." */
const BACKGROUND_NICE = 4;

export type BootState =
  | 'off'
  | 'foregroundCheck'
  | 'repair'
  | 'mounting'
  | 'singleUser'
  | 'leavingSingleUser'
  | 'multiuser'
  | 'idle'
  | 'backgroundDelay'
  | 'backgroundCheck'
  | 'finishingCheck'
  | 'shuttingDown';

export type BootEvent =
  | { type: 'POWER_ON' | 'POWER_CUT' | 'PANIC' | 'HALT' | 'EXIT' }
  | { type: 'PASSED' | 'FAILED' | 'DELAY_OVER' | 'PROMPT' | 'UNMOUNTED' }
  /** `unchecked`: some volume was mounted with its check still to come. */
  | { type: 'MOUNTED'; unchecked: boolean };

/** From rc.conf. */
export interface BootSettings {
  readonly backgroundFsck: boolean;
  readonly fsckY: boolean;
  /** A negative delay never ends. Without one, the chart waits to be sent `DELAY_OVER`. */
  readonly delaySeconds?: number;
  readonly downgrade?: boolean;
}

export interface BootContext extends BootSettings {
  readonly checkFailed?: boolean;
  /** Single-user mode is ready for commands. */
  readonly hasPrompt?: boolean;
}

export interface FsckRun {
  readonly mode: FsckMode;
  readonly options: FsckFfsOptions;
  readonly nice: number;
}

export interface BootRunner {
  /** Says on the console that a state has begun. */
  begin(params: { state: BootState }): void;
  /** Ends with `PASSED` or `FAILED`. */
  readonly fsck: Step<FsckRun, BootEvent>;
  /** Ends with `MOUNTED` or `FAILED`. */
  readonly mountAll: Step<undefined, BootEvent>;
  /** Readies single-user mode, and ends with `PROMPT`. */
  readonly abortBoot: Step<{ mountRoot: boolean }, BootEvent>;
  /** Ends with `UNMOUNTED`. If the machine `halts`, the disks are stopped too. */
  readonly unmountAll: Step<{ halts: boolean }, BootEvent>;
}

function begin(state: BootState): { type: 'begin'; params: { state: BootState } } {
  return { type: 'begin', params: { state } };
}

export const bootMachine = setup({
  types: { context: {} as BootContext, input: {} as BootSettings, events: {} as BootEvent },
  actors: {
    fsck: step<FsckRun>('fsck'),
    mountAll: step('mountAll'),
    abortBoot: step<{ mountRoot: boolean }>('abortBoot'),
    unmountAll: step<{ halts: boolean }>('unmountAll'),
  },
  actions: { begin: effect<{ state: BootState }>('begin') },
  delays: { fsckDelay: ({ context }) => (context.delaySeconds ?? 0) * 1000 },
  guards: {
    fsckYEnabled: ({ context }) => context.fsckY,
    checksDeferred: ({ context: { backgroundFsck, delaySeconds = 0 }, event }) =>
      backgroundFsck && delaySeconds >= 0 && event.type === 'MOUNTED' && event.unchecked,
    hasDelay: ({ context }) => context.delaySeconds !== undefined,
  },
}).createMachine({
  id: 'boot',
  context: ({ input }) => input,
  initial: 'off',
  on: { POWER_CUT: '.off', PANIC: '.off' },
  states: {
    off: { entry: begin('off'), on: { POWER_ON: 'foregroundCheck' } },
    foregroundCheck: {
      description: 'fsck -F -p',
      entry: begin('foregroundCheck'),
      invoke: {
        src: 'fsck',
        input: ({ context }) => ({
          mode: context.backgroundFsck ? 'foreground' : 'all',
          options: { preen: true },
          nice: 0,
        }),
      },
      on: {
        PASSED: 'mounting',
        FAILED: [
          { guard: 'fsckYEnabled', target: 'repair' },
          { target: 'singleUser', actions: assign({ checkFailed: true }) },
        ],
      },
    },
    repair: {
      description: 'fsck -y',
      entry: begin('repair'),
      invoke: { src: 'fsck', input: { mode: 'all', options: { answer: 'yes' }, nice: 0 } },
      on: {
        PASSED: 'mounting',
        FAILED: { target: 'singleUser', actions: assign({ checkFailed: true }) },
      },
    },
    mounting: {
      description: 'mount -a',
      entry: begin('mounting'),
      invoke: { src: 'mountAll' },
      on: {
        MOUNTED: [
          { guard: 'checksDeferred', target: 'multiuser.backgroundDelay' },
          { target: 'multiuser' },
        ],
        FAILED: 'singleUser',
      },
    },
    singleUser: {
      entry: begin('singleUser'),
      tags: 'up',
      // Whoever comes to help finds the root mounted, read-only so that fsck can still mend it.
      invoke: {
        src: 'abortBoot',
        input: ({ context }) => ({ mountRoot: context.checkFailed === true }),
      },
      on: {
        PROMPT: { actions: assign({ hasPrompt: true }) },
        EXIT: 'leavingSingleUser',
        HALT: 'shuttingDown',
      },
    },
    // The checks are run again, so a volume that has not been mended is still not mounted.
    leavingSingleUser: {
      description: 'umount -a -f',
      entry: [begin('leavingSingleUser'), assign({ hasPrompt: false, checkFailed: false })],
      invoke: { src: 'unmountAll', input: { halts: false } },
      on: { UNMOUNTED: 'foregroundCheck' },
    },
    multiuser: {
      entry: begin('multiuser'),
      tags: 'up',
      initial: 'idle',
      on: { HALT: 'shuttingDown' },
      states: {
        backgroundDelay: {
          description: 'sleep background_fsck_delay',
          entry: begin('backgroundDelay'),
          tags: 'checking',
          after: { fsckDelay: { guard: 'hasDelay', actions: raise({ type: 'DELAY_OVER' }) } },
          on: { DELAY_OVER: 'backgroundCheck' },
        },
        backgroundCheck: {
          description: 'nice -4 fsck -B -p',
          // Spawned and not invoked, since it outlasts this state if the machine is halted.
          entry: [
            begin('backgroundCheck'),
            spawnChild('fsck', {
              id: 'background',
              input: ({ context }) => ({
                mode: 'background' as const,
                options: { preen: true, downgrade: context.downgrade },
                nice: BACKGROUND_NICE,
              }),
            }),
          ],
          tags: 'checking',
          on: { PASSED: 'idle', FAILED: 'idle', HALT: '#boot.finishingCheck' },
        },
        idle: { entry: [begin('idle'), stopChild('background')] },
      },
    },
    finishingCheck: {
      entry: begin('finishingCheck'),
      exit: stopChild('background'),
      on: { PASSED: 'shuttingDown', FAILED: 'shuttingDown' },
    },
    shuttingDown: {
      description: 'umount -a -f',
      entry: begin('shuttingDown'),
      invoke: { src: 'unmountAll', input: { halts: true } },
      on: { UNMOUNTED: 'off' },
    },
  },
});
