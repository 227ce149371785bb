import { duration } from '../../../messages/narration/words';
import { ROOT_DEVICE } from '../machine/platter';
import { DEFAULT_SETUP } from '../protocol';
import { type Lesson, met, notYet } from './lesson';

export const gate: Lesson = {
  id: 'gate',
  title: 'Catch a writer at the gate',
  paragraphs: [
    'A snapshot must show the volume at one instant, with no call half done. So every call that writes passes a gate. The snapshot closes the gate, waits for the writers inside to leave, copies what has changed, and opens it again.',
    'The gate is closed for only about 20 ms, but you can go back in time. Run `mksnap_ffs /.snap/one & wait`. Then choose the snapshot in the Story, and rewind the machine to that moment.',
  ],
  goal: 'Make a process wait at the closed gate.',
  hint: 'After rewinding, Ctrl-C ends `wait` and leaves the snapshot where it is. Type `touch /x`, and press Run. Or trust to luck: keep some writers busy with `workload churn /w &`, and take a few snapshots.',
  solution: {
    lines: [
      'workload churn /w &',
      'workload churn /w &',
      'workload churn /w &',
      'mksnap_ffs /.snap/one',
      'mksnap_ffs /.snap/two',
      'mksnap_ffs /.snap/three',
    ],
  },
  moral:
    'Writers wait only for that short step. The slow work of a snapshot is done before and after it, with the gate open.',
  view: 'statecharts',
  setup: { ...DEFAULT_SETUP, disks: { [ROOT_DEVICE]: 'new:2g:-U' } },
  preparation: [],

  judge() {
    let verdict = notYet('No snapshot has been taken yet.');
    return {
      see(event) {
        if (verdict.isMet) return;
        if (event.type === 'snapshot.taken') {
          verdict = notYet(
            `The gate was closed for ${duration(event.suspendedMicros)}, and no writer came to it.`,
          );
        }
        if (event.type === 'gate.waiting') {
          verdict = met(
            `At message ${event.seq}, process ${event.pid} had to wait at the gate, in \`${event.call}\`.`,
          );
        }
      },
      verdict: () => verdict,
    };
  },
};
