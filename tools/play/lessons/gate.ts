import { duration } from '../../../messages/narration/words';
import { ROOT_DEVICE } from '../machine/platter';
import { DEFAULT_SETUP } from '../protocol';
import { type Lesson, met, notYet } from './lesson';

export const gate: Lesson = {
  id: 'gate',
  title: 'Catch a writer at the gate',
  paragraphs: [
    'A snapshot must show the volume at one instant, with no call half done. So every call that writes passes a gate. The snapshot closes the gate, waits for the writers inside to leave, copies what has changed, and opens it again.',
    '`mksnap_ffs /.snap/one` takes a snapshot. `workload churn /w &` starts a job that changes files, and runs whenever time passes. Afterwards, choose the snapshot in the Story to see who waited.',
  ],
  goal: 'Make a process wait at the closed gate.',
  hint: 'The gate is closed for about 20 ms, and one `churn` writes only every 20 ms or so. Start several before you take the snapshot.',
  solution: {
    lines: [1, 2, 3, 4, 5, 6]
      .map((seed) => `workload churn /w --seed ${seed} &`)
      .concat('mksnap_ffs /.snap/one'),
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
