/**
 * The report of a million messages, or the one that is given as an argument: how long it takes to
 * open, to zoom and to search.
 */
import { appendFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Page } from 'playwright-core';
import { churn, createSystem } from '../../boot';
import { formatSize } from '../../ufs/sizes';
import { RunReport } from '../report/run-report';
import { Narrator } from '../../messages/narration/narrator';
import { count } from '../../messages/narration/words';
import { measureInChromium } from './support/pages';

const MESSAGES = 1_000_000;
const ROUNDS = 3;

/** Turns the wheel once a frame, in to a ten-thousandth of the run and out again. */
const ZOOM = `(async () => {
  const canvas = document.querySelector('.lanes canvas');
  const { left, top, width } = canvas.getBoundingClientRect();
  const gaps = [];
  for (let frame = 0, last = await new Promise(requestAnimationFrame); frame < 240; frame++) {
    const deltaY = frame < 120 ? -28 : 28;
    canvas.dispatchEvent(new WheelEvent('wheel', { deltaY, clientX: left + width / 2, clientY: top + 99 }));
    const now = await new Promise(requestAnimationFrame);
    gaps.push(now - last);
    last = now;
  }
  return gaps.sort((a, b) => a - b);
})()`;

function writeReport(path: string): void {
  const system = createSystem({
    disks: { '/dev/ada0p2': 'new:1g:-U' },
    rc: { background_fsck_delay: 0 },
  });
  const narrator = new Narrator();
  const options = { title: 'a million messages', names: narrator.names, disks: system.disks };
  const report = new RunReport((text) => appendFileSync(path, text), options);
  let events = 0;
  system.trace.subscribe((event) => {
    events++;
    report.add(narrator.narrate(event));
  });
  for (const share of [0.7, 1]) {
    const until = (): boolean => system.messagesSent >= share * MESSAGES;
    system.boot();
    const users = [1, 2, 3].map((seed) =>
      system.spawn(churn(`/u${seed}`, { operations: Infinity, seed, until }), 'user'),
    );
    for (const user of users) system.wait(user);
    if (share < 1) system.crash();
  }
  system.halt();
  report.finish();
  console.log(
    `${count(system.messagesSent)} messages, ${count(events)} events: a page of ${formatSize(statSync(path).size)}`,
  );
}

/** How long an action takes, and how much of that the page's own thread is on a processor. */
async function timed(page: Page, action: () => Promise<unknown>): Promise<string> {
  const session = await page.context().newCDPSession(page);
  await session.send('Performance.enable');
  const threadSeconds = async (): Promise<number> =>
    (await session.send('Performance.getMetrics')).metrics.find(({ name }) => name === 'ThreadTime')
      ?.value ?? NaN;
  const [before, start] = [await threadSeconds(), performance.now()];
  await action();
  const seconds = (performance.now() - start) / 1000;
  return `${seconds.toFixed(2)} s (${((await threadSeconds()) - before).toFixed(2)} s of CPU)`;
}

async function measure(page: Page, path: string): Promise<void> {
  const opening = await timed(page, async () => {
    await page.goto(pathToFileURL(path).href);
    await page.waitForSelector('body[data-ready]');
  });
  let gaps: number[] = [];
  const zooming = await timed(page, async () => (gaps = await page.evaluate<number[]>(ZOOM)));
  const [median, slow] = [0.5, 0.95].map((rank) => gaps[Math.floor(rank * gaps.length)].toFixed(1));
  await page.keyboard.press('/');
  await page.waitForSelector('.row');
  const search = await timed(page, async () => {
    await page.fill('[type=search]', 'no such text');
    await page.waitForSelector('.rows .empty');
  });
  console.log(`opens in ${opening}; a search that finds nothing takes ${search}`);
  console.log(
    `  zooms ${gaps.length} frames in ${zooming}: median ${median} ms, 95th percentile ${slow} ms`,
  );
}

function makePage(folder: string): string {
  const given = process.argv.at(2);
  const path = given ?? join(folder, 'report.html');
  if (given === undefined) writeReport(path);
  return path;
}

void measureInChromium(ROUNDS, makePage, measure);
