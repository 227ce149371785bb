import { checkVolume, type Finding } from '../../../actors/fsck-ffs/offline';
import { isCrash } from '../../../messages/narration/fields';
import { printable } from '../../../ufs/names';
import { ROOT_DEVICE } from '../machine/platter';
import { DEFAULT_SETUP } from '../protocol';
import { type Lesson, met, notYet } from './lesson';

export const breakRule: Lesson = {
  id: 'break-rule',
  title: 'Break a rule, and corrupt the disk',
  paragraphs: [
    'Soft updates are fourteen rules about the order of writes. While all are kept, no crash does worse than lose space.',
    'Each rule has a switch under Machine, with the damage that it prevents. The boot knows nothing of the switches, and will trust the disk as before.',
  ],
  goal: 'Switch a rule off, and crash at a moment when the disk has damage that is worse than lost space.',
  hint: 'Think of the rollback in lesson 3. Without `inode-before-name`, what would that write have put on the disk?',
  solution: {
    change: 'Under Machine, switch off `inode-before-name` and restart.',
    lines: ['touch /new', 'fsync /', 'crash', 'boot', 'ls -l /'],
  },
  moral:
    'Background fsck is safe only because every rule is kept. It mends lost space, and anything worse needs the volume unmounted.',
  view: 'updates',
  setup: DEFAULT_SETUP,
  preparation: [],

  judge() {
    let hasCrashed = false;
    let damage: Finding | undefined;
    return {
      see(event, { disks }) {
        if (!isCrash(event) || !Object.hasOwn(disks, ROOT_DEVICE)) return;
        hasCrashed = true;
        damage ??= checkVolume(disks[ROOT_DEVICE]).findings.find(
          ({ severity }) => severity === 'worse',
        );
      },
      verdict({ setup }) {
        if (setup.brokenRules.length === 0) return notYet('Every rule is still switched on.');
        if (setup.faults.length > 0)
          return notYet('A faulty disk can corrupt anything. Do it with a sound one.');
        if (!hasCrashed) return notYet('The power has not been cut yet.');
        if (!damage)
          return notYet(
            'That crash left nothing worse than lost space. The unsafe write must have been made, and the one that it needs not yet.',
          );
        return met(`fsck finds \`${printable(damage.message)}\`.`);
      },
    };
  },
};
