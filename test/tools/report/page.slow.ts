/** The page, in a real browser. Each test also fails on a console error, a dialog or any request. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { churn } from 'bgfsck';
import type { Browser, Page } from 'playwright-core';
import { launchChromium } from '../../../tools/report/chromium';
import { bgfsck } from '../../support/cli';
import { describeWith, scratchDirectory } from '../../support/outside';
import { makeAwkwardFiles, record, SCRIPT_END } from '../../support/recording';

describeWith('chromium', 'the report', () => {
  const cwd = scratchDirectory();
  let browser: Browser;
  let page: Page;
  let trouble: string[] = [];
  let demoText: string;

  beforeAll(async () => {
    demoText = bgfsck(['demo', '--report', 'demo.html'], { cwd }).stdout;
    browser = await launchChromium();
    page = await browser.newPage({ viewport: { width: 1440, height: 900 }, colorScheme: 'light' });
    page.on('console', (message) => trouble.push(`console: ${message.text()}`));
    page.on('pageerror', (error) => trouble.push(`error: ${error.message}`));
    page.on('dialog', (dialog) => trouble.push(`dialog: ${dialog.message()}`));
    page.on('request', (request) => request.isNavigationRequest() || trouble.push(request.url()));
  });
  afterAll(() => browser.close());
  beforeEach(() => (trouble = []));
  afterEach(() => expect(trouble).toEqual([]));

  async function open(name: string, html?: string): Promise<void> {
    if (html !== undefined) writeFileSync(join(cwd, name), html);
    await page.goto(pathToFileURL(join(cwd, name)).href);
    await page.waitForSelector('body[data-ready]');
  }
  /** Waits until something that `selector` finds has this text. */
  const see = (selector: string, hasText?: string | RegExp) =>
    page.locator(selector, { hasText }).first().waitFor();
  const textOf = (selector: string) => page.locator(selector).first().innerText();
  const click = (selector: string, hasText?: string | RegExp) =>
    page.locator(selector, { hasText }).first().click();

  test('of the demo leads from the crash to a rolled-back write, and on to its system call', async () => {
    await open('demo.html');
    await click('.chapter.boot');
    await see('.console [aria-current]');
    await click('.chapter.crash');
    await see('.loss-group', /^Gone/);
    await click('.tab', 'Volumes');
    const [, reclaimed] = /Reclaimed: .* (\d+) fragments/.exec(demoText) ?? [];
    await see('.volume .lost', new RegExp(`^${Number(reclaimed).toLocaleString('en-US')} lost`));

    await click('.tab', 'Soft updates');
    await see('.updates h3', /Lost with the power: [1-9]/);
    await click('.held-write', 'entries of directory');
    await see('.inspector .type', 'disk.write');
    expect(await textOf('.inspector .rollback')).toMatch(
      /waits for .*-before-.*Otherwise a crash/s,
    );
    const [, name] = /"([^"]+)"/.exec(await textOf('.inspector .rollback b')) ?? [];

    await click('.made-by');
    await see('.row[aria-current]', new RegExp(`^[\\d.\\ss]*user\\[\\d+\\] \\w+ .*/${name}`));
    await see('.inspector', /user\[\d+\] → vfs-gate/);
    await click('.effects .link', 'ffs.');
    await see('.causes', name);
    await page.goBack();
    await page.goBack();
    await see('.inspector .type', 'disk.write');
  });

  test('lights the states of the moment, and shows who waits at the gate', async () => {
    const { html } = record((system) => {
      system.boot();
      for (let seed = 1; seed <= 8; seed++)
        system.spawn(churn(`/u${seed}`, { operations: 2000, seed }), 'writer');
      system.shell.run('sleep 0.5; mksnap_ffs /.snap/s');
    });
    await open('gate.html', html);
    await click('.chapter.suspension');
    await see('.gate .lit', /suspend/);
    await see('.waiter', /writer\[\d+\] in \w+/);
    expect(await page.locator('.boot-chart .lit text').allTextContents()).toEqual([
      'multiuser',
      'idle',
    ]);
    await see('.check-path >> nth=0', /unchecked.*probing.*confirming.*clean/s);
    await see('.volume-checks .lit', /clean/);
    await see('.supervisor-chart .lit >> nth=1', /watching/);
    await page.keyboard.press('Home');
    await see('.boot-chart .lit', 'off');
    await see('.gate', /Not mounted.*Nobody is waiting/s);
  });

  test('steps through what the filters allow, and its address brings the moment back', async () => {
    await open('demo.html');
    await page.keyboard.press('/');
    await page.keyboard.type('/home/ann');
    await page.selectOption('[aria-label=Type]', 'rename');
    await click('h1');
    await page.keyboard.press('ArrowLeft');
    await see('.row[aria-current]', /rename path=\/home\/ann/);
    const rows = await page.locator('.row').allInnerTexts();
    expect(rows.filter((row) => !/rename .*\/home\/ann/s.test(row))).toEqual([]);

    const whole = await textOf('.span-length');
    await page.locator('.lanes canvas').hover();
    await page.mouse.wheel(0, -100);
    await page.locator('.span-length', { hasNotText: whole }).waitFor();
    await click('.tool', 'Copy link');
    const before = await Promise.all(['.moment', '.span-length', '.inspector'].map(textOf));
    await page.reload();
    await page.waitForSelector('body[data-ready]');
    expect(await Promise.all(['.moment', '.span-length', '.inspector'].map(textOf))).toEqual(
      before,
    );
  });

  test('moves its cursor to a click on the timeline, and has a dark theme', async () => {
    await open('demo.html');
    await page.keyboard.press('1');
    await page.locator('.lanes canvas').click({ position: { x: 300, y: 40 } });
    await see('.moment', /^[12]\.\d+/);
    await see('.volume .dirty.some');
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    const light = await background();
    await page.keyboard.press('t');
    expect(await background()).not.toBe(light);
  });

  test('of a first crash names the lost file, squeezes the wait, and draws the snapshot', async () => {
    const script = 'echo one > /kept; fsync /kept; echo two > "/<i>gone"; crash; boot; waitfsck';
    await open('first.html', record((system) => system.boot().shell.run(script)).html);
    await see('.chapter.crash', 'Lost: /<i>gone.');
    await click('.loss-group .link', '/<i>gone');
    await see('.row[aria-current]', /open path="\/<i>gone"/);

    // The check is 0.3% of the run, and yet the timeline has room to point at its steps.
    const timeline = page.locator('.lanes canvas');
    const band = { position: { x: 700, y: 70 } };
    await timeline.hover(band);
    expect(await timeline.getAttribute('title')).toMatch(/^Snapshot of \/, step \d/);
    await click('.tool', 'Squeeze idle');
    await timeline.hover({ position: { x: 701, y: 70 } });
    expect(await timeline.getAttribute('title')).toBe('');

    await page.keyboard.press('1');
    await see('.volume .used.some');
    await page.locator('.volume canvas').hover({ position: { x: 58 + 22.5 * 10, y: 6 } });
    await see('.tooltip b', '/kept');

    await click('.tab', 'Snapshots');
    await click('.chooser .tool', 'Nameless, of /');
    await see('.pointers li', /copied.*the bitmaps of group 0/s);
    await click('.steps .link', '2. copy the cylinder groups');
    await see('.overview .legend .free', /^0 not used/);
    await click('.steps .link', '3. close the gate');
    await see('.overview .legend .free', /^1,\d{3} not used/);
  });

  test('fits a phone in every view', async () => {
    await page.setViewportSize({ width: 390, height: 844 });
    await open('demo.html');
    for (const tab of await page.locator('.tab').all()) {
      await tab.click();
      await see('.tab[aria-selected=true]', await tab.innerText());
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390);
      const box = await tab.boundingBox();
      expect((box?.x ?? 0) + (box?.width ?? 0)).toBeLessThan(390);
    }
    await page.setViewportSize({ width: 1440, height: 900 });
  });

  test('keeps every name as text', async () => {
    await open('names.html', record(makeAwkwardFiles, { title: SCRIPT_END }).html);
    expect([await page.title(), await textOf('.command')]).toEqual([SCRIPT_END, SCRIPT_END]);
    await see('.console .line', SCRIPT_END);
    await see('.console .line', '\\033[2J\\342\\200\\256<!--<script>');
    await click('.chapter.rollback');
    await see('.pending', '"<img src=x onerror=alert(1)>"');
    await see('.inspector', 'two\\012lines');
    await page.keyboard.press('/');
    await page.keyboard.type('mkdir caf\\351');
    await click('.row', 'caf\\351');
    await see('.fields', '/caf\\351');
    expect(await page.locator('img, body script:not([id])').count()).toBe(1);
  });

  test('says when it is summarised, and every view still works', async () => {
    await open(
      'long.html',
      record((system) => system.boot().run(churn('/w', { operations: 200 })), { maxEvents: 2000 })
        .html,
    );
    await see('.notice', /summarised. Of its [\d,]+ events the page has the (1,9\d\d|2,000)/);
    await page.keyboard.press('End');
    for (const [key, shown] of ['.volume', '.pending li', '.row', '.lit', '.line'].entries()) {
      await page.keyboard.press(String(key + 1));
      await see(shown);
    }
  });

  test('of an exploration has each state, and explains each violation', async () => {
    const args = [
      'explore',
      '-c',
      'mkdir "/<b>"',
      '--break',
      'inode-before-name',
      '--jobs',
      '1',
      '--json',
    ];
    const { states, violations } = JSON.parse(
      bgfsck([...args, '--report', 'explore.html'], { cwd }).stdout,
    );
    await open('explore.html');
    expect(await page.locator('.workload .swatch').count()).toBe(states);
    await see('.inspector', /in violation.*<b>/s);
    await see('.finding', violations[0].explanation[0]);
    await see('.finding pre', violations[0].replay);
    await see('.broken-rule', /inode-before-name is switched off.*before a name for it/s);
    await see('.writes .landed', 'the new name "<b>"');
    await see('.writes .absent', /the new inode \d+ \(\/<b>\)/);
    await page.keyboard.press('Home');
    await see('.inspector', 'State 1, consistent');
    await page.keyboard.press(']');
    await see('.swatch.violation[aria-current]');
  });
});
