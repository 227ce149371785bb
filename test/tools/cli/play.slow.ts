import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bgfsck, compiled } from '../../support/cli';
import { scratchDirectory } from '../../support/outside';

const cwd = scratchDirectory();

test('play --out writes one page that starts with the given fstab, and says nothing', () => {
  writeFileSync(join(cwd, 'fstab'), '/dev/gpt/lecture / ufs rw 1 1\n');
  expect(bgfsck(['play', 'fstab', '--out', 'page.html'], { cwd })).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  });
  expect(readFileSync(join(cwd, 'page.html'), 'utf8')).toMatch(
    /"fstab":"\/dev\/gpt\/lecture.*<\/html>\n$/s,
  );
  expect(bgfsck(['play', 'fstab', '--out', 'fstab'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('is an input'),
  });
});

test('play refuses a bad fstab as boot does, and writes nothing', () => {
  writeFileSync(join(cwd, 'bad'), '/dev/ada0p2 / ufs rw one 1\n');
  const { stderr } = bgfsck(['boot', 'bad'], { cwd });
  expect(bgfsck(['play', 'bad', '--out', 'no.html'], { cwd })).toEqual({
    status: 2,
    stdout: '',
    stderr,
  });
  expect(existsSync(join(cwd, 'no.html'))).toBe(false);
});

test('without --out it gives the page to the browser, or says where it is', async () => {
  const play = (browser: string) =>
    spawnSync(process.execPath, [compiled('tools/cli/main'), 'play'], {
      env: { ...process.env, TMPDIR: cwd, BROWSER: join(cwd, browser) },
      encoding: 'utf8',
    });
  const opened = join(cwd, 'opened');
  writeFileSync(
    join(cwd, 'browser'),
    `#!/bin/sh\necho "$1" > '${opened}.new'; mv '${opened}.new' '${opened}'\n`,
    { mode: 0o755 },
  );
  const { stdout } = play('browser');
  while (!existsSync(opened)) await new Promise((resolve) => setTimeout(resolve, 20));
  expect(readFileSync(opened, 'utf8')).toBe(stdout);
  expect(existsSync(stdout.trim())).toBe(true);
  expect(play('missing')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('open that file in a browser'),
  });
});
