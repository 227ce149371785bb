/** The playground: its size, how soon it gives a prompt, and how it answers under four postmarks. */
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import type { Page } from 'playwright-core';
import { count } from '../../messages/narration/words';
import { formatSize } from '../../ufs/sizes';
import { writePlayground } from '../play/page';
import { measureInChromium } from './support/pages';

const ROUNDS = 3;
const LOAD_MS = 10_000;
const LOAD = `${'workload postmark /p --ops 1000000 & '.repeat(4)}wait`;

/** Notes the time, from the start of the navigation, of the first frame that has a prompt. */
const NOTE_PROMPT = `(function look() {
  if (document.querySelector('.prompt')?.textContent === '/ # ') window.promptMs = performance.now();
  else requestAnimationFrame(look);
})()`;

const FRAME_GAPS = `(async () => {
  const gaps = [];
  const start = await new Promise(requestAnimationFrame);
  for (let last = start; last < start + ${LOAD_MS}; last += gaps.at(-1))
    gaps.push((await new Promise(requestAnimationFrame)) - last);
  return gaps.sort((a, b) => a - b);
})()`;

/** From a click to the first frame that shows what the worker has done about it. */
function answerMs(page: Page, control: string, outcome: string): Promise<number> {
  return page.evaluate<number>(`(async () => {
    const start = performance.now();
    document.querySelector('${control}').click();
    while (!document.querySelector('${outcome}')) await new Promise(requestAnimationFrame);
    return Math.round(performance.now() - start);
  })()`);
}

async function measure(page: Page, path: string): Promise<void> {
  await page.addInitScript(NOTE_PROMPT);
  await page.goto(pathToFileURL(path).href);
  await page.waitForSelector('.prompt:not(:empty)');
  await page.waitForSelector('.volume');
  console.log(`at a prompt in ${Math.round(await page.evaluate<number>('promptMs'))} ms`);

  await page.fill('.command-line input', LOAD);
  await page.keyboard.press('Enter');
  const gaps = await page.evaluate<number[]>(FRAME_GAPS);
  const [median, slow, worst] = [0.5, 0.95, 1].map((rank) =>
    Math.round(gaps[Math.floor(rank * (gaps.length - 1))]),
  );
  const events = Number(/#(\d+)/.exec(await page.innerText('.clock'))?.[1]);
  console.log(
    `  four postmarks, ${count(events)} events in ${LOAD_MS / 1000} s: frames every ${median} ms, ` +
      `95th percentile ${slow} ms, longest ${worst} ms`,
  );
  const pause = await answerMs(page, '.run', '.run[data-paused=true]');
  await answerMs(page, '.run', '.run[data-paused=false]');
  const cut = await answerMs(page, '.power', '.stage.off');
  console.log(`  Pause answers in ${pause} ms, and the power switch in ${cut} ms`);
}

function makePage(folder: string): string {
  const path = join(folder, 'playground.html');
  writePlayground((text) => appendFileSync(path, text));
  const bytes = readFileSync(path);
  console.log(
    `a page of ${formatSize(bytes.length)}, or ${formatSize(gzipSync(bytes).length)} with gzip`,
  );
  return path;
}

void measureInChromium(ROUNDS, makePage, measure);
