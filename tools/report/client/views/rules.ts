/** What each soft-updates rule prevents, for a reader who has not met them. */
import type { Rule } from '../../../../messages/soft-updates';

const DAMAGE: Record<Rule, string> = {
  'bitmap-before-inode': 'a live inode that the bitmap calls free',
  'zeros-before-inode': 'rubbish that counts as inodes',
  'bitmap-before-pointer': 'a file with a block that the bitmap calls free',
  'contents-before-pointer': 'a file that shows a block’s old contents',
  'size-before-pointer': 'a pointer past the end of a file',
  'inode-before-name': 'a name for an inode that is free, or has too few links',
  'body-before-directory': 'a directory full of rubbish, or a parent with too few links',
  'directory-before-names': 'a name in a block that nothing leads to',
  'new-name-before-old': 'a renamed file with neither name',
  'removal-before-reuse': 'one name twice in a directory',
  'empty-before-rmdir': 'a file that is lost along with its old directory',
  'name-before-count': 'more names than links',
  'pointers-before-free': 'one block in two files',
  'inode-before-free': 'a free inode that still holds blocks',
};

export function reasonFor(rule: string): string {
  return Object.hasOwn(DAMAGE, rule)
    ? `Otherwise a crash could leave ${DAMAGE[rule as Rule]}.`
    : '';
}
