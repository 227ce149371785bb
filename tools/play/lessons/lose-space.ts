import { checkVolume } from '../../../actors/fsck-ffs/offline';
import { isCrash } from '../../../messages/narration/fields';
import { plural } from '../../../messages/narration/words';
import { ROOT_DEVICE } from '../machine/platter';
import { DEFAULT_SETUP } from '../protocol';
import { type Lesson, met, notYet } from './lesson';

/** Half of `/big`. */
const ENOUGH_FRAGMENTS = 512;

export const loseSpace: Lesson = {
  id: 'lose-space',
  title: 'Lose space, and get it back',
  paragraphs: [
    'Removing a file takes three writes: its name, then its inode, then the bitmap of free blocks. Soft updates keep them in that order. So a crash in between leaves blocks that are marked in use, but are in no file.',
    'That is the only harm, so the machine can boot at once. A minute later fsck takes a snapshot, finds the lost blocks in it, and has the kernel free them. The Volumes view marks lost blocks, and `df` counts them as used.',
  ],
  goal: 'Lose the 4 MB of `/big` in a crash. Then let the background check reclaim them.',
  hint: '`fsync /` writes the root directory, and nothing that comes after it. `waitfsck` waits for the background check.',
  solution: { lines: ['rm /big', 'fsync /', 'crash', 'boot', 'df', 'waitfsck', 'df'] },
  moral:
    'Lost space is safe to live with, which is why the check can wait until the machine is in service.',
  view: 'volumes',
  setup: DEFAULT_SETUP,
  preparation: ['dd if=/dev/zero of=/big bs=1m count=4; sync'],

  judge() {
    let verdict = notYet('The power has not been cut yet.');
    return {
      see(event, { disks }) {
        if (verdict.isMet) return;
        if (isCrash(event) && Object.hasOwn(disks, ROOT_DEVICE)) {
          const lost = checkVolume(disks[ROOT_DEVICE]).lostFragments.reduce(
            (sum, run) => sum + run.fragments,
            0,
          );
          verdict = notYet(
            lost < ENOUGH_FRAGMENTS
              ? 'That crash did not lose the space of `/big`. Its name must be off the disk, and its blocks not yet free.'
              : `The crash lost ${plural(lost, 'fragment')}. The background check has not got them back yet.`,
          );
        }
        if (
          event.type === 'fsck_ffs.finished' &&
          event.background &&
          event.fragments >= ENOUGH_FRAGMENTS
        ) {
          verdict = met(
            `fsck reclaimed ${plural(event.fragments, 'fragment')} while the volume was mounted.`,
          );
        }
      },
      verdict: () => verdict,
    };
  },
};
