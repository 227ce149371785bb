/** Each lesson and a puzzle, as a student meets them in a real browser. */
import { LESSONS } from '../../../tools/play/lessons';
import { makePuzzle } from '../../../tools/play/lessons/puzzles';
import { describeWith } from '../../support/outside';
import { Visitor } from '../../support/playground-page';

/** Plausible mistakes, each with what the page must say of it. */
const MISTAKES: Record<string, [line: string, refusal: string][]> = {
  'lose-file': [
    ['echo one > /kept; echo two > /gone; crash', '/kept was not on the disk'],
    ['echo one > /kept; echo two > /gone; sync; crash', '/gone had reached the disk'],
    ['echo one > /kept; sync; crash', 'no /gone to lose'],
  ],
  'lose-space': [
    ['rm /big; sync; crash; boot; waitfsck', 'did not lose the space'],
    ['rm /big; fsync /; crash; boot', 'has not got them back'],
  ],
  rollback: [['mkdir /d; fsync /d', 'No write has been rolled back']],
  gate: [['mksnap_ffs /.snap/one', 'no writer came']],
  snapshot: [
    ['mksnap_ffs /.snap/one; echo new > /diary; rm /photo; sync', 'freed, not overwritten'],
  ],
  foreground: [['crash; boot; waitfsck', 'put off the check of /var']],
  'break-rule': [['touch /new; fsync /; crash', 'Every rule is still switched on']],
  'safe-save': [
    ['echo new > /doc; sync', '/doc is empty'],
    ['echo new > /tmp; mv /tmp /doc; sync', 'the document is lost'],
    ['echo new > /tmp; fsync /tmp; mv /tmp /doc', 'can still bring old back'],
  ],
};

describeWith('chromium', 'the playground', () => {
  const visitor = new Visitor();

  test.each(LESSONS.map((lesson) => [lesson.id, lesson] as const))(
    'refuses mistakes in %s, and accepts its solution',
    async (id, { title, solution }) => {
      await visitor.open();
      await visitor.restarting(() => visitor.click(new RegExp(title)));
      for (const [line, refusal] of MISTAKES[id]) {
        await visitor.type(line);
        await visitor.click('Check');
        await visitor.see('.unmet', refusal);
        await visitor.restarting(() => visitor.click('Start over'));
      }
      if (id === 'break-rule') {
        await visitor.click('Machine', 'tab');
        await visitor.page.getByText('Rules of soft updates').click();
        await visitor.click(/^inode-before-name/, 'checkbox');
        await visitor.restarting(() => visitor.click('Restart'));
        await visitor.click('Lessons', 'tab');
      }
      await visitor.type(...solution.lines);
      await visitor.click('Check');
      await visitor.see('.met', 'Solved');
      await visitor.click('‹ All lessons');
      await visitor.see('.lesson:has(.solved)', title);
    },
  );

  test('lets a student catch a writer by rewinding to the closed gate, as the hint says', async () => {
    await visitor.open('#lesson=gate');
    await visitor.type('mksnap_ffs /.snap/one & wait');
    await visitor.click('Story', 'tab');
    await visitor.see('.chapter.suspension', 'No call had to wait');
    await visitor.page.locator('.chapter.suspension').first().click();
    await visitor.click(/^Rewind the machine/);
    await visitor.click('Ctrl-C');
    await visitor.see('.prompt', '/ #');
    await visitor.send('touch /x');
    await visitor.click('Run');
    await visitor.see('.chapter.suspension', '1 call had to wait');
    await visitor.click('Lessons', 'tab');
    await visitor.click('Check');
    await visitor.see('.met', 'had to wait at the gate, in open');
  });

  test('accepts the fstab’s way to a foreground check too', async () => {
    await visitor.open('#lesson=foreground');
    await visitor.click('Machine', 'tab');
    const fstab = visitor.page.getByLabel('fstab');
    await fstab.fill((await fstab.inputValue()).replace(/(\/var.*)rw/, '$1rw,async'));
    await visitor.restarting(() => visitor.click('Restart'));
    await visitor.type('crash; boot; waitfsck');
    await visitor.click('Lessons', 'tab');
    await visitor.click('Check');
    await visitor.see('.met', 'Solved');
  });

  test('marks a puzzle, and gives its answers', async () => {
    const { commands, questions } = await makePuzzle(3);
    await visitor.open('#puzzle=3');
    await visitor.see('.commands', commands[0]);
    await visitor.click('Check');
    await visitor.see('.unmet', '3 names');
    for (const { path, choices } of questions) {
      const group = visitor.page.getByRole('group', { name: path });
      for (const { text, isPossible } of choices)
        if (isPossible) await group.getByLabel(text).check();
    }
    await visitor.click('Check');
    await visitor.see('.met', 'All three are right');
    await visitor.click('Next');
    await visitor.see('.puzzle[data-seed="4"]');
    await visitor.click('Answers');
    await visitor.click('Check');
    await visitor.see('.met');
  });
});
