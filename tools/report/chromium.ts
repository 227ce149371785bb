/** The system's Chromium, for the page's tests and its benchmark. It needs the dev dependencies. */
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';

export function launchChromium(): Promise<Browser> {
  const places = (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, 'chromium'));
  const executablePath = places.find((path) => existsSync(path));
  if (executablePath === undefined) throw new Error('chromium is not on the PATH');
  return chromium.launch({ executablePath });
}
