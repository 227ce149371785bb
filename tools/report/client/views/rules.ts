/** What each soft-updates rule orders and prevents, for a reader who has not met them. */
import type { Rule } from '../../../../messages/soft-updates';

const RULES: Record<Rule, readonly [first: string, then: string, damage: string]> = {
  'bitmap-before-inode': [
    'An inode’s bit in the bitmap',
    'the inode',
    'a live inode that the bitmap calls free',
  ],
  'zeros-before-inode': [
    'The zeros in a new block of inodes',
    'the count that takes the block in',
    'rubbish that counts as inodes',
  ],
  'bitmap-before-pointer': [
    'A block’s bit in the bitmap',
    'a pointer to the block',
    'a file with a block that the bitmap calls free',
  ],
  'contents-before-pointer': [
    'A block’s contents',
    'a pointer to the block',
    'a file that shows a block’s old contents',
  ],
  'size-before-pointer': [
    'A file’s new size',
    'an indirect pointer that the size takes in',
    'a pointer past the end of a file',
  ],
  'inode-before-name': [
    'An inode, with its link count,',
    'a name for it',
    'a name for an inode that is free, or has too few links',
  ],
  'body-before-directory': [
    'A new directory’s first block, and its parent’s link count,',
    'the directory’s inode',
    'a directory full of rubbish, or a parent with too few links',
  ],
  'directory-before-names': [
    'The way to a block of a directory',
    'any name in that block',
    'a name in a block that nothing leads to',
  ],
  'new-name-before-old': [
    'A renamed file’s new name',
    'the removal of its old name',
    'a renamed file with neither name',
  ],
  'removal-before-reuse': [
    'The removal of a name',
    'the same name is used again',
    'one name twice in a directory',
  ],
  'empty-before-rmdir': [
    'The removal of a directory’s last entry',
    'the removal of the directory',
    'a file that is lost along with its old directory',
  ],
  'name-before-count': [
    'The removal of a name',
    'the link count is lowered',
    'more names than links',
  ],
  'pointers-before-free': [
    'The clearing of a pointer',
    'its block is freed',
    'one block in two files',
  ],
  'inode-before-free': [
    'The clearing of an inode',
    'the inode is freed',
    'a free inode that still holds blocks',
  ],
};

/** The order that a rule keeps, as a sentence. */
export function orderOf(rule: Rule): string {
  const [first, then] = RULES[rule];
  return `${first} must reach the disk before ${then}.`;
}

export function reasonFor(rule: string): string {
  return Object.hasOwn(RULES, rule)
    ? `Otherwise a crash could leave ${RULES[rule as Rule][2]}.`
    : '';
}
