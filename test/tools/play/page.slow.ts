/** The playground in a real browser, apart from its lessons. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { createSystem } from 'bgfsck';
import { readBytes } from '../../../ufs/medium';
import { describeWith } from '../../support/outside';
import { digestOf } from '../../support/playground';
import { Visitor } from '../../support/playground-page';

const ROOT = '/dev/ada0p2';
const MARKUP = '</script><img src=x onerror=alert(1)>';

describeWith('chromium', 'the playground', () => {
  const visitor = new Visitor();

  async function link(): Promise<string> {
    await visitor.click('Share');
    await visitor.see('dialog[open]');
    return new URL(await visitor.page.locator('dialog textarea').inputValue()).hash;
  }

  async function drop(name: string, bytes: Uint8Array): Promise<void> {
    const dataTransfer = await visitor.page.evaluateHandle(`(() => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([new Uint8Array([${bytes.join()}])], ${JSON.stringify(name)}));
      return transfer;
    })()`);
    await visitor.page.dispatchEvent('.terminal', 'drop', { dataTransfer });
  }

  test('gives the console and the disk that Node gives for the same seed', async () => {
    const lines = [
      'workload churn /w & workload andrew /a & sleep 3',
      'crash',
      'boot',
      'waitfsck; df; ls -lR /w',
      'halt',
    ];
    await visitor.open();
    await visitor.click('Machine', 'tab');
    await visitor.page.getByText('The boot and the seed').click();
    await visitor.page.getByLabel('Seed').fill('7');
    await visitor.restarting(() => visitor.click('Restart'));
    await visitor.type(...lines);
    const [download] = await Promise.all([
      visitor.page.waitForEvent('download'),
      visitor.click('Download'),
    ]);
    await download.saveAs(join(visitor.folder, download.suggestedFilename()));

    const system = createSystem({ seed: 7 });
    system.shell.describesPower = true;
    system.shell.run(['boot', ...lines].join('\n'));
    const shown = await visitor.page.locator('.log > :not(.typed)').allTextContents();
    expect(system.console).toContain('DEFER FOR BACKGROUND CHECKING');
    expect(shown.join('')).toBe(system.console);
    expect(digestOf(readFileSync(join(visitor.folder, 'ada0p2.img')))).toBe(
      digestOf(system.disks[ROOT]),
    );
  });

  test('steps through a command with the picture and the views in step, and goes back', async () => {
    await visitor.open();
    await visitor.type('touch /new');
    await visitor.see('.legend .dirty.some');
    await visitor.click('Pause');
    await visitor.send('fsync /');
    await visitor.click('Next disk write');
    await visitor.see('.caption', 'disk.written');
    await visitor.see('.actor.receiver', 'disk ada0');
    await visitor.click('Soft updates', 'tab');
    await visitor.see('.held-write', 'entries of directory');

    await visitor.click('Power', 'switch');
    await visitor.see('.stage.off');
    await visitor.click('Story', 'tab');
    await visitor.see('.chapter.crash');
    await visitor.page.locator('.chapter.boot').first().click();
    await visitor.click(/^Rewind the machine/);
    await visitor.see('.stage:not(.off)');
    expect(await visitor.terminal()).not.toContain('touch');
    await visitor.click('Run');
    await visitor.see('.log', 'You cut the power');
  });

  test('keeps the view, the search and the timeline’s switches as the run grows', async () => {
    const { page } = visitor;
    await visitor.open();
    await visitor.type('mkdir /first; sleep 40; sync');
    await visitor.click('Timeline', 'tab');
    await visitor.click('Messages', 'tab');
    await visitor.see('.row', 'disk.written');
    await visitor.click('Squeeze idle');
    await page.getByLabel('Search').fill('mkdir');
    await visitor.type('mkdir /second');
    await visitor.see('.row', '/second');
    expect(await page.locator('.row', { hasText: 'disk.written' }).count()).toBe(0);
    await visitor.see('.timeline [aria-pressed=false]', 'Squeeze idle');
  });

  test('takes Ctrl-C, Tab and a kill while it works', async () => {
    await visitor.open();
    await visitor.send('workload churn /work --ops 9999999');
    await visitor.see('.clock', /#\d{5}/);
    await visitor.click('disk ada0');
    await visitor.click('Kill it');
    await visitor.see('.log', 'You kill disk-driver:ada0');
    await visitor.page.press('.command-line input', 'Control+c');
    await visitor.see('.prompt', '/ #');
    await visitor.page.keyboard.type('ls /wo');
    await visitor.page.keyboard.press('Tab');
    await visitor.page.waitForFunction('document.activeElement.value === "ls /work/"');
    await visitor.click('ffs');
    await visitor.click('Kill it');
    await visitor.see('.actor.dead', 'ffs');
    await visitor.see('.log', 'panic:');
  });

  test('makes a link that gives the same run, in which text stays text', async () => {
    await visitor.open();
    await visitor.click('Machine', 'tab');
    await visitor.page.getByLabel('fstab').fill(`${ROOT} / ufs rw 1 1 # ${MARKUP}`);
    await visitor.restarting(() => visitor.click('Restart'));
    await visitor.type(`echo '${MARKUP}'; touch '${MARKUP.slice(9)}'; ls; sleep 29.5`);
    await visitor.click('Power', 'switch');
    await visitor.type('boot');
    const [terminal, hash] = [await visitor.terminal(), await link()];

    await visitor.open(hash);
    await visitor.see('.prompt', '/ #');
    expect(await visitor.terminal()).toBe(terminal);
    expect(terminal).toContain(`\n${MARKUP}\n`);
    expect(await visitor.page.getByLabel('fstab').inputValue()).toContain(MARKUP);
    expect(await visitor.page.locator('img').count()).toBe(0);

    await visitor.open(hash.slice(0, -20));
    await visitor.see('.problem', 'cannot be read');
  });

  test('boots an image that is dropped on it, and asks for that image when a link needs it', async () => {
    const system = createSystem({ disks: { [ROOT]: 'new:4m:-U' } }).boot();
    system.shell.run('echo from home > /note; halt');
    const raw = readBytes(system.disks[ROOT], 0, 4 * 2 ** 20);
    await visitor.open();
    await drop('notes.txt', Buffer.from('not a disk'));
    await visitor.see('.problem', /^notes.txt: .*UFS/);
    await visitor.restarting(() => drop('home.img.gz', gzipSync(raw)));
    await visitor.type('cat /note');
    await visitor.see('.log', 'from home');

    await visitor.open(await link());
    await visitor.see('.problem', 'home.img.gz: no such image');
    await drop('home.img.gz', gzipSync(raw));
    await visitor.see('.log', 'from home');

    writeFileSync(join(visitor.folder, 'raw.img'), raw);
    await visitor.restarting(() =>
      visitor.page.setInputFiles('[type=file]', join(visitor.folder, 'raw.img')),
    );
    await visitor.type('cat /note');
    await visitor.see('.log', 'from home');
  });

  test('shows what is wrong with an fstab, and keeps the machine', async () => {
    await visitor.open();
    await visitor.type('echo mine');
    await visitor.click('Machine', 'tab');
    await visitor.page.getByLabel('fstab').fill(`${ROOT} / ufs rw one 1`);
    await visitor.click('Restart');
    await visitor.see('.problem', /^fstab: line 1, field 5 .*one/);
    expect(await visitor.terminal()).toContain('mine');
  });

  test.each([
    ['light', 1440],
    ['dark', 390],
  ] as const)(
    'has no serious axe finding in any view, %s and %i pixels wide',
    async (colorScheme, width) => {
      const { page } = visitor;
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height: 900 });
      await visitor.open('#lesson=lose-space');
      await visitor.type(
        'mksnap_ffs /.snap/s; touch /new; rm /big; fsync /; crash; boot; waitfsck; mkdir /d',
      );
      await visitor.click('Check');
      for (const summary of await page.locator('.lessons summary').all()) await summary.click();
      // Each round shows one more tab of each card.
      const lists = await page.locator('[role=tablist]:visible').all();
      for (let round = 0; round < (await lists[2].getByRole('tab').count()); round++) {
        for (const list of lists) {
          const tabs = list.getByRole('tab');
          await tabs.nth(round % (await tabs.count())).click();
        }
        if (round === 1) await visitor.click('Answers');
        if (round === 2)
          for (const summary of await page.locator('.machine summary').all()) await summary.click();
        await page.waitForTimeout(200);
        expect(await visitor.seriousAxeFindings()).toEqual([]);
        expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
      }
      await link();
      expect(await visitor.seriousAxeFindings()).toEqual([]);
    },
  );
});
