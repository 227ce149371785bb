/** How the story and the page speak of each kind of loss. */
import { listed, plural } from '../../../messages/narration/words';
import type { LossGroup, LossKind } from '../data';

interface Words {
  readonly heading: string;
  readonly meaning: string;
  /** Goes before the path of a single loss. */
  readonly one: string;
  /** Goes after a number of them. */
  readonly counted: readonly [one: string, many: string];
}

export const LOSS_WORDS: Readonly<Record<LossKind, Words>> = {
  vanished: {
    heading: 'Gone',
    meaning: 'These names had not reached the disk.',
    one: '',
    counted: ['new file', 'new files'],
  },
  outdated: {
    heading: 'An older file has the name',
    meaning: 'The file that was being replaced is still there.',
    one: 'the replacement of ',
    counted: ['replacement', 'replacements'],
  },
  moved: {
    heading: 'Renames undone',
    meaning: 'The disk has only an earlier name.',
    one: 'the rename to ',
    counted: ['rename', 'renames'],
  },
  returned: {
    heading: 'Back again',
    meaning: 'The removal of these names had not reached the disk.',
    one: 'the removal of ',
    counted: ['removal', 'removals'],
  },
  contents: {
    heading: 'Writes lost',
    meaning: 'These files are there, without their latest contents.',
    one: 'the latest writes to ',
    counted: ['file’s latest writes', 'files’ latest writes'],
  },
  status: {
    heading: 'Permissions and owners undone',
    meaning: 'The inode on the disk is from before the change.',
    one: 'a change of mode or owner of ',
    counted: ['change of mode or owner', 'changes of mode or owner'],
  },
  space: {
    heading: 'Space lost',
    meaning: 'Marked in use, but in no file until fsck frees it. This is where it had been.',
    one: '',
    counted: ['file', 'files'],
  },
};

const MOST_NAMED = 3;
const LONGEST_NAMED_PATH = 40;

/** "Lost: /gone and the rename to /b." Many losses are counted instead. Empty if there are none. */
export function lossSentence(groups: readonly LossGroup[]): string {
  const ofFiles = groups.filter(({ kind }) => kind !== 'space');
  const losses = ofFiles.flatMap(({ kind, listed }) => listed.map(({ path }) => ({ kind, path })));
  const canName =
    losses.length <= MOST_NAMED && losses.every(({ path }) => path.length <= LONGEST_NAMED_PATH);
  const parts = canName
    ? losses.map(({ kind, path }) => LOSS_WORDS[kind].one + path)
    : ofFiles.map(({ kind, count }) => plural(count, ...LOSS_WORDS[kind].counted));
  return parts.length > 0 ? `Lost: ${listed(parts)}.` : '';
}
