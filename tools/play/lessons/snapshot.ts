import { firstAddressOnDisk, ROOT_DEVICE } from '../machine/platter';
import { DEFAULT_SETUP } from '../protocol';
import { type Lesson, met, notYet } from './lesson';

export const snapshot: Lesson = {
  id: 'snapshot',
  title: 'Follow a block into a snapshot',
  paragraphs: [
    'A snapshot is a file as large as its volume, with a pointer for each block. At first nearly all of them say “not copied”: read the volume itself.',
    'Before a block is overwritten, the snapshot gets a copy of it. When a block is freed, there is no need to copy: the snapshot claims the block itself. `inspect /diary` gives a file’s block, and the Snapshots view shows the snapshot’s pointers. `mksnap_ffs /.snap/one` takes one.',
  ],
  goal: 'Take a snapshot. Then make it copy the block of `/diary`, and claim the block of `/photo`.',
  hint: '`>` frees a file’s old blocks. `dd conv=notrunc` overwrites them where they are. Nothing happens until a change goes to the disk, so `sync`.',
  solution: {
    lines: [
      'mksnap_ffs /.snap/one',
      'dd if=/dev/zero of=/diary count=1 conv=notrunc',
      'rm /photo',
      'sync',
      'inspect /.snap/one',
    ],
  },
  moral:
    'A snapshot costs only the blocks that have changed since. Removing a file frees no space while a snapshot still needs it.',
  view: 'snapshots',
  setup: DEFAULT_SETUP,
  preparation: [
    'dd if=/dev/random of=/diary bs=32k count=1 2> /dev/null',
    'cp /diary /photo; sync',
  ],

  judge() {
    /** The two files' blocks when the latest snapshot was taken. */
    let blocks: { diary?: number; photo?: number } | undefined;
    const copies = new Map<number | undefined, number>();
    const claimed = new Set<number | undefined>();
    return {
      see(event, { disks }) {
        if (event.type === 'snapshot.copied') copies.set(event.address, event.copy);
        if (event.type === 'snapshot.claimed') claimed.add(event.address);
        if (event.type !== 'snapshot.taken') return;
        const [diary, photo] = ['/diary', '/photo'].map((path) =>
          firstAddressOnDisk(disks[ROOT_DEVICE], path),
        );
        blocks = { diary: diary ?? blocks?.diary, photo: photo ?? blocks?.photo };
      },
      verdict() {
        if (!blocks) return notYet('No snapshot has been taken yet.');
        const { diary, photo } = blocks;
        if (diary === undefined || photo === undefined)
          return notYet('One of the files had gone before the snapshot. Start over.');
        const copy = copies.get(diary);
        if (copy === undefined) {
          return notYet(
            claimed.has(diary)
              ? 'The block of `/diary` was freed, not overwritten, so it was claimed. Start over.'
              : 'The block of `/diary` has not been overwritten on the disk, so it is not copied.',
          );
        }
        if (!claimed.has(photo))
          return notYet('`/diary` is copied. The block of `/photo` has not been claimed.');
        return met(
          `The block of \`/diary\`, at ${diary}, was copied to ${copy}. That of \`/photo\` was claimed where it lay, at ${photo}.`,
        );
      },
    };
  },
};
