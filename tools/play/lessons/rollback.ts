import { DEFAULT_SETUP } from '../protocol';
import { type Lesson, met, notYet } from './lesson';

export const rollback: Lesson = {
  id: 'rollback',
  title: 'Make a rollback',
  paragraphs: [
    'A new name must not reach the disk before its inode does. But the kernel may write the directory’s block whenever it likes, and soft updates never make it wait.',
    'They undo the unsafe change in the copy that goes to the disk. That is a rollback. The block stays dirty, and is written again later. The Soft updates view lists what waits for what, and each write that was rolled back.',
  ],
  goal: 'Have a directory block written with a new name left out of it.',
  hint: 'Make a name, and then ask for its directory to be written, not the file. To see each write, press Pause first and then step.',
  solution: { lines: ['touch /new', 'fsync /'] },
  moral:
    'The directory was written twice, and at no moment did the disk have a name for a free inode.',
  view: 'updates',
  setup: DEFAULT_SETUP,
  preparation: [],

  judge() {
    let verdict = notYet('No write has been rolled back yet.');
    return {
      see(event) {
        if (event.type !== 'softdep.rollback' || verdict.isMet) return;
        verdict =
          event.rule === 'inode-before-name'
            ? met(
                `At message ${event.seq}, ${event.what} was left out of a write, because it waited for ${event.waitsFor}.`,
              )
            : notYet(
                `The rule \`${event.rule}\` has caused a rollback, but no new name has been left out.`,
              );
      },
      verdict: () => verdict,
    };
  },
};
