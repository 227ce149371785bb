/**
 * Whether a mount takes writers: steps 3, 4 and 7 of taking a snapshot.
 *
 * While the mount is active, the gate counts the writers inside it, so an ordinary call reads the
 * state and costs no transition. A suspension begins with the gate handing that count to the chart.
 * From then on the chart hears of each writer, and knows when the last one has left.
 */
import { assign, setup } from 'xstate';

export type MountSuspendEvent =
  | { readonly type: 'suspend' }
  /** So many writers were inside when the gate closed. */
  | { readonly type: 'counted'; readonly writers: number }
  /** A `close` cannot wait, so it goes in through a gate that is closing. */
  | { readonly type: 'writerEntered' }
  | { readonly type: 'writerLeft' }
  /** The writers inside are taking too long. The gate takes their count back. */
  | { readonly type: 'calledOff' }
  | { readonly type: 'resume' };

export const mountSuspendMachine = setup({
  types: { context: {} as { readonly writers: number }, events: {} as MountSuspendEvent },
  guards: {
    noWriters: ({ event }) => event.type === 'counted' && event.writers === 0,
    lastWriter: ({ context }) => context.writers === 1,
  },
}).createMachine({
  id: 'mount-suspend',
  context: { writers: 0 },
  initial: 'active',
  states: {
    active: {
      description: 'Writers pass the gate.',
      on: { suspend: 'wantingToSuspend' },
    },
    wantingToSuspend: {
      description: 'New writers wait. Those inside finish.',
      on: {
        counted: [
          { guard: 'noWriters', target: 'suspended' },
          { actions: assign({ writers: ({ event }) => event.writers }) },
        ],
        calledOff: { target: 'active', actions: assign({ writers: 0 }) },
        writerEntered: { actions: assign({ writers: ({ context }) => context.writers + 1 }) },
        writerLeft: [
          { guard: 'lastWriter', target: 'suspended' },
          { actions: assign({ writers: ({ context }) => context.writers - 1 }) },
        ],
      },
    },
    suspended: {
      description: 'No call is changing the volume.',
      entry: assign({ writers: 0 }),
      on: { resume: 'active' },
    },
  },
});
