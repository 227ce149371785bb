/** The playground in Chromium. Each test also fails on a console error, a dialog or any request. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import axe from 'axe-core';
import type { Browser, Page } from 'playwright-core';
import { writePlayground } from '../../tools/play/page';
import { launchChromium } from '../../tools/report/chromium';
import { scratchDirectory } from './outside';

export class Visitor {
  page!: Page;
  readonly folder = scratchDirectory();
  private readonly url = pathToFileURL(join(this.folder, 'playground.html')).href;
  private browser!: Browser;
  private trouble: string[] = [];

  /** Call it inside a `describe`. */
  constructor() {
    beforeAll(async () => {
      const parts: string[] = [];
      writePlayground((text) => parts.push(text));
      writeFileSync(new URL(this.url), parts.join(''));
      this.browser = await launchChromium();
      const page = (this.page = await this.browser.newPage({
        viewport: { width: 1440, height: 900 },
        reducedMotion: 'reduce',
      }));
      page.setDefaultTimeout(20_000);
      page.on('console', (message) => this.trouble.push(`console: ${message.text()}`));
      page.on('pageerror', (error) => this.trouble.push(`error: ${error.message}`));
      page.on('dialog', (dialog) => this.trouble.push(`dialog: ${dialog.message()}`));
      page.on('request', (request) => {
        if (!request.isNavigationRequest() && !request.url().startsWith('blob:'))
          this.trouble.push(request.url());
      });
    });
    afterAll(() => this.browser.close());
    beforeEach(() => (this.trouble = []));
    afterEach(() => expect(this.trouble).toEqual([]));
  }

  async open(hash = ''): Promise<void> {
    await this.page.goto('about:blank');
    await this.page.goto(this.url + hash);
    await this.see('.log .typed');
    await this.see('.view-body > *');
  }

  /** Waits until something that `selector` finds has this text. */
  see(selector: string, hasText?: string | RegExp): Promise<void> {
    return this.page.locator(selector, { hasText }).first().waitFor();
  }

  click(
    name: string | RegExp,
    role: 'button' | 'tab' | 'switch' | 'checkbox' = 'button',
  ): Promise<void> {
    return this.page.getByRole(role, { name, exact: true }).click();
  }

  async send(line: string): Promise<void> {
    await this.page.fill('.command-line input', line);
    await this.page.keyboard.press('Enter');
  }

  /** Types each line, and waits for the next prompt. */
  async type(...lines: readonly string[]): Promise<void> {
    for (const line of lines) {
      await this.see('.prompt:not(:empty)');
      const typed = await this.page.locator('.log .typed').count();
      await this.send(line);
      await this.page.locator('.log .typed').nth(typed).waitFor();
      await this.see('.prompt:not(:empty)');
    }
  }

  /** Does something that builds a new machine, and waits for its prompt. */
  async restarting(action: () => Promise<unknown>): Promise<void> {
    const oldLine = await this.page.locator('.log .typed').first().elementHandle();
    await action();
    await oldLine?.waitForElementState('hidden');
    await this.see('.prompt:not(:empty)');
  }

  async terminal(): Promise<string> {
    return (await this.page.locator('.log').textContent()) ?? '';
  }

  async seriousAxeFindings(): Promise<string[]> {
    if (!(await this.page.evaluate('"axe" in window'))) await this.page.evaluate(axe.source);
    const { violations } = await this.page.evaluate<axe.AxeResults>(
      'axe.run({ resultTypes: ["violations"] })',
    );
    return violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .flatMap(({ id, nodes }) =>
        nodes.map(({ target, failureSummary }) => `${id} at ${target.join()}: ${failureSummary}`),
      );
  }
}
