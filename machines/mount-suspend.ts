/**
 * Whether a mount takes writers: steps 3, 4 and 7 of taking a snapshot.
 *
 * The gate counts the writers inside it, and reports the count only while a suspension waits for
 * them. So an ordinary call reads the state and costs no transition.
 */
import { setup } from 'xstate';

export type MountSuspendEvent =
  | { readonly type: 'suspend' }
  | { readonly type: 'counted'; readonly writers: number }
  | { readonly type: 'resume' };

export const mountSuspendMachine = setup({
  types: { events: {} as MountSuspendEvent },
  guards: { noWriters: ({ event }) => event.type === 'counted' && event.writers === 0 },
}).createMachine({
  id: 'mount-suspend',
  initial: 'active',
  states: {
    active: {
      description: 'Writers pass the gate.',
      on: { suspend: 'wantingToSuspend' },
    },
    wantingToSuspend: {
      description: 'New writers wait. Those inside finish.',
      on: { counted: { guard: 'noWriters', target: 'suspended' } },
    },
    suspended: {
      description: 'No call is changing the volume.',
      on: { resume: 'active' },
    },
  },
});
