import { duration } from '../../../messages/narration/words';
import { ROOT_DEVICE } from '../machine/platter';
import { DEFAULT_SETUP } from '../protocol';
import { type Lesson, met, notYet } from './lesson';

const VAR_DEVICE = '/dev/ada1p1';

export const foreground: Lesson = {
  id: 'foreground',
  title: 'fsck -F against fsck -B',
  paragraphs: [
    'The boot runs fsck twice. `fsck -F` comes before the mounts, and everybody waits for it. It passes over each volume whose check can be put off. `fsck -B` checks those later, with the machine in service.',
    'A check can be put off only if a crash can have done no worse than lose space. Here that holds for both `/` and `/var`: crash and boot to see. The Statecharts view shows the way that each volume goes.',
  ],
  goal: 'In one boot, have `/var` checked in the foreground and `/` in the background.',
  hint: 'Take soft updates away from `/var`. Give it the option `async` in the fstab, under Machine. Or unmount it, and use `tunefs -n disable`.',
  solution: {
    lines: [
      'umount /var',
      'tunefs -n disable /var',
      'mount /var',
      'touch /a /var/a; sync',
      'crash',
      'boot',
      'waitfsck',
    ],
  },
  moral:
    'A foreground check grows with the volume, and the boot waits for all of it. A background check takes longer, and nobody waits.',
  view: 'statecharts',
  setup: {
    ...DEFAULT_SETUP,
    fstab: `${DEFAULT_SETUP.fstab}${VAR_DEVICE} /var ufs  rw      2    2\n`,
    disks: { [ROOT_DEVICE]: 'new:4g:-U', [VAR_DEVICE]: 'new:4g:-U' },
  },
  preparation: [],

  judge() {
    let verdict = notYet('No boot has followed a crash yet.');
    let [bootMicros, isUp, waitedMicros] = [0, false, 0];
    let hasCheckedVar = false;
    return {
      see(event) {
        if (verdict.isMet) return;
        if (event.type === 'power' && event.state === 'on')
          [bootMicros, isUp, hasCheckedVar] = [event.time, false, false];
        if (event.type === 'transition' && event.state === 'multiuser')
          [isUp, waitedMicros] = [true, event.time - bootMicros];
        if (
          event.type === 'transition' &&
          event.state === 'deferred' &&
          event.device === VAR_DEVICE
        ) {
          verdict = notYet(
            'That boot put off the check of `/var`, since nothing made it unsafe to mount.',
          );
        }
        if (event.type === 'fsck_ffs.pass' && !isUp && event.device === VAR_DEVICE) {
          hasCheckedVar = true;
          verdict = notYet(
            '`/var` was checked in the foreground. `/` has not been checked in the background since.',
          );
        }
        if (
          event.type === 'fsck_ffs.finished' &&
          event.background &&
          event.device === ROOT_DEVICE &&
          hasCheckedVar
        ) {
          verdict = met(
            `The boot took ${duration(waitedMicros)}, with the check of \`/var\`. \`/\` was checked while it was mounted.`,
          );
        }
      },
      verdict: () => verdict,
    };
  },
};
