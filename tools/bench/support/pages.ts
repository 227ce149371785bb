/** Timing an HTML file in Chromium. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { launchChromium } from '../../report/chromium';

/** `make` is given a temporary folder, and returns the file's path. Each round has a new tab. */
export async function measureInChromium(
  rounds: number,
  make: (folder: string) => string,
  measure: (page: Page, path: string) => Promise<void>,
): Promise<void> {
  const browser = await launchChromium();
  const folder = mkdtempSync(join(tmpdir(), 'bgfsck-bench-'));
  try {
    const path = make(folder);
    for (let round = 0; round < rounds; round++) {
      const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
      await measure(page, path);
      await page.close();
    }
  } finally {
    await browser.close();
    rmSync(folder, { recursive: true });
  }
}
