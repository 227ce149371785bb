/**
 * The life of the machine, as in the paper's section 6: check what cannot wait, mount, let the
 * users in, and only then check the rest.
 *
 * Entering a state starts its work, and the end of that work is the next event. Whoever runs the
 * chart carries out each `begin` action and keeps no account of its own of where the boot has got to.
 */
import { setup } from 'xstate';

export type BootState =
  | 'off'
  | 'foregroundCheck'
  | 'repair'
  | 'mounting'
  | 'singleUser'
  | 'multiuser'
  | 'idle'
  | 'backgroundDelay'
  | 'backgroundCheck'
  | 'finishingCheck'
  | 'shuttingDown';

export type BootEvent =
  | { type: 'POWER_ON' | 'POWER_CUT' | 'HALT' }
  | { type: 'PASSED' | 'FAILED' | 'DELAY_OVER' | 'UNMOUNTED' }
  /** `unchecked`: some volume was mounted with its check still to come. */
  | { type: 'MOUNTED'; unchecked: boolean };

export interface BootSettings {
  readonly backgroundFsck: boolean;
  readonly fsckY: boolean;
}

function begin(state: BootState): { type: 'begin'; params: { state: BootState } } {
  return { type: 'begin', params: { state } };
}

const leftToTheRunner: (args: unknown, params: { state: BootState }) => void = () => undefined;

export const bootMachine = setup({
  types: { context: {} as BootSettings, input: {} as BootSettings, events: {} as BootEvent },
  actions: { begin: leftToTheRunner },
  guards: {
    fsckYEnabled: ({ context }) => context.fsckY,
    checksDeferred: ({ context, event }) =>
      context.backgroundFsck && event.type === 'MOUNTED' && event.unchecked,
  },
}).createMachine({
  id: 'boot',
  context: ({ input }) => input,
  initial: 'off',
  on: { POWER_CUT: '.off' },
  states: {
    off: { entry: begin('off'), on: { POWER_ON: 'foregroundCheck' } },
    foregroundCheck: {
      description: 'fsck -F -p',
      entry: begin('foregroundCheck'),
      on: {
        PASSED: 'mounting',
        FAILED: [{ guard: 'fsckYEnabled', target: 'repair' }, { target: 'singleUser' }],
      },
    },
    repair: {
      description: 'fsck -y',
      entry: begin('repair'),
      on: { PASSED: 'mounting', FAILED: 'singleUser' },
    },
    mounting: {
      description: 'mount -a',
      entry: begin('mounting'),
      on: {
        MOUNTED: [
          { guard: 'checksDeferred', target: 'multiuser.backgroundDelay' },
          { target: 'multiuser' },
        ],
        FAILED: 'singleUser',
      },
    },
    singleUser: { entry: begin('singleUser'), tags: 'up', on: { HALT: 'shuttingDown' } },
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
          on: { DELAY_OVER: 'backgroundCheck' },
        },
        backgroundCheck: {
          description: 'nice -4 fsck -B -p',
          entry: begin('backgroundCheck'),
          tags: 'checking',
          on: { PASSED: 'idle', FAILED: 'idle', HALT: '#boot.finishingCheck' },
        },
        idle: { entry: begin('idle') },
      },
    },
    finishingCheck: {
      entry: begin('finishingCheck'),
      on: { PASSED: 'shuttingDown', FAILED: 'shuttingDown' },
    },
    shuttingDown: {
      description: 'umount -a -f',
      entry: begin('shuttingDown'),
      on: { UNMOUNTED: 'off' },
    },
  },
});
