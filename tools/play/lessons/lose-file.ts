import { isCrash } from '../../../messages/narration/fields';
import { ROOT_DEVICE, textOnDisk } from '../machine/platter';
import { DEFAULT_SETUP } from '../protocol';
import { type Lesson, met, notYet } from './lesson';

export const loseFile: Lesson = {
  id: 'lose-file',
  title: 'Lose a file',
  paragraphs: [
    'When a command ends, its changes are only in the buffer cache, which is memory. The syncer writes them to the disk about 30 seconds later. `fsync FILE` writes one file at once.',
    'Make a file with `echo one > /kept`. Then `inspect /kept` shows it in the cache and on the disk. Cut the power with the switch or with `crash`, and turn it on again with `boot`. The Losses view names what went.',
  ],
  goal: 'Write `/kept` and `/gone`, and cut the power. `/kept` must survive with its text, and `/gone` must vanish.',
  hint: 'Only one of the two files needs an `fsync`. Make the other one afterwards, or its name may be written along with the first.',
  solution: {
    lines: ['echo one > /kept', 'fsync /kept', 'echo two > /gone', 'crash', 'boot', 'ls /'],
  },
  moral:
    'A call that has returned has promised nothing about the disk. Only `fsync` and `sync` do that.',
  view: 'losses',
  setup: DEFAULT_SETUP,
  preparation: [],

  judge() {
    let verdict = notYet('The power has not been cut yet.');
    let hasGone = false;
    return {
      see(event, { disks }) {
        if (event.type === 'ffs.create' && event.name === 'gone') hasGone = true;
        if (event.type === 'ffs.remove' && event.name === 'gone') hasGone = false;
        if (event.type === 'ffs.rename' && event.source.name === 'gone') hasGone = false;
        if (!isCrash(event) || verdict.isMet) return;
        const [kept, gone] = ['/kept', '/gone'].map((path) => textOnDisk(disks[ROOT_DEVICE], path));
        if (!kept)
          verdict = notYet('When the power went, the text of `/kept` was not on the disk.');
        else if (gone !== undefined)
          verdict = notYet('`/gone` had reached the disk too, so it survived.');
        else if (!hasGone) verdict = notYet('There was no `/gone` to lose when the power went.');
        else verdict = met('The disk has `/kept`. `/gone` was only ever in the cache.');
        hasGone = false;
      },
      verdict: () => verdict,
    };
  },
};
