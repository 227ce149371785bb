/** The words of `mount -o` and of an fstab's fourth field that change how a volume is mounted. */
import type { MountOptions } from '../../../messages/files';

const OPTION_WORDS: Record<string, MountOptions> = {
  rw: { readOnly: false },
  rq: { readOnly: false, userQuota: true },
  ro: { readOnly: true },
  rdonly: { readOnly: true },
  noro: { readOnly: false },
  async: { async: true },
  noasync: { async: false },
  sync: { sync: true },
  nosync: { sync: false },
  softdep: { softUpdates: true },
  atime: { noAccessTimes: false },
  noatime: { noAccessTimes: true },
  userquota: { userQuota: true },
  groupquota: { groupQuota: true },
  force: { force: true },
};

/** The options with one more word applied, or undefined if the word is not one of these. */
export function applyMountOption(options: MountOptions, word: string): MountOptions | undefined {
  return Object.hasOwn(OPTION_WORDS, word) ? { ...options, ...OPTION_WORDS[word] } : undefined;
}
