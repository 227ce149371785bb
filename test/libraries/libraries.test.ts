/** Unmodified libraries run on a machine. This file runs them under jest. */
import 'bgfsck/register';
import fs from 'node:fs';
import { join } from 'node:path';
import { boot, releasePath } from 'bgfsck';
import { scratchDirectory } from '../support/outside';
import { SAVES } from './saves';

test.each(SAVES)('$library: $call', async ({ prepare, save, load }) => {
  const directory = join(scratchDirectory(), 'data');
  const system = boot({ intercept: directory });
  for (const value of ['old', 'new']) {
    await prepare?.(directory, value);
    await save(directory, value);
    system.sync();
    system.crash();
    system.boot();
    expect(await load(directory)).toBe(value);
  }
  expect(system.fs.readFileSync(`${directory}/file`, 'utf8')).toContain('new');
  releasePath(directory);
  expect(fs.existsSync(directory)).toBe(false);
});
