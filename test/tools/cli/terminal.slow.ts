/** `bgfsck boot` on a real pseudo-terminal, which script(1) provides. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { saveImage } from 'bgfsck';
import { compiled } from '../../support/cli';
import { crashed, damaged, DATA, fstabWith } from '../../support/crashed';
import { describeWith, scratchDirectory } from '../../support/outside';

const [CONTROL_C, CONTROL_D] = ['\x03', '\x04'];
const PROMPT = /\/ # $/;
const PATIENCE_MILLISECONDS = 30_000;
jest.setTimeout(120_000);

class Session {
  readonly folder = scratchDirectory();
  private child: ReturnType<typeof spawn> | undefined;
  private screen = '';

  start(fstab: string, flags: string): Promise<string> {
    writeFileSync(join(this.folder, 'fstab'), fstab);
    const env = {
      ...process.env,
      TERM: 'xterm',
      SHELL: '/bin/sh',
      NODE: process.execPath,
      MAIN: compiled('tools/cli/main'),
    };
    const command = `exec "$NODE" "$MAIN" boot fstab ${flags}`;
    this.child = spawn('script', ['-qefc', command, 'typescript'], { cwd: this.folder, env });
    this.child.stdout?.on('data', (data) => (this.screen += data));
    return this.type('', PROMPT);
  }

  /** Returns what the screen shows from these keys until `until` matches. */
  async type(keys: string, until: RegExp): Promise<string> {
    this.screen = '';
    this.child?.stdin?.write(keys);
    for (const deadline = Date.now() + PATIENCE_MILLISECONDS; Date.now() < deadline;) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      const text = stripVTControlCharacters(this.screen).replaceAll('\r', '');
      if (until.test(text)) return text;
    }
    throw new Error(`no ${String(until)} in:\n${this.screen}`);
  }

  async end(keys: string): Promise<number> {
    const exit = once(this.child!, 'exit');
    this.child?.stdin?.write(keys);
    return (await exit)[0];
  }

  kill(): void {
    this.child?.kill('SIGKILL');
  }
}

describeWith('script', 'on a pseudo-terminal', () => {
  let session: Session;
  beforeEach(() => (session = new Session()));
  afterEach(() => session.kill());

  test('Ctrl-C ends a long command; the session goes on, and leaves its report and disks', async () => {
    await session.start('/dev/ada0p2 / ufs rw 1 1', '--report run.html --save disks');
    const story = await session.type(
      'trace on; mkdir /a; sync; trace off\r',
      /done the new name "a".*\/ # $/s,
    );
    expect(story.match(/ #\d+ /g)?.length).toBeLessThanOrEqual(40);
    expect(story).toContain('is left out, waiting for new inode');

    await session.type('echo begun; workload churn /w --ops 100000000; echo never\r', /^begun$/m);
    expect(await session.type(CONTROL_C, PROMPT)).not.toContain('never');
    expect(await session.type('echo status $?; ls /\r', /^w\n.*# $/ms)).toContain(
      'status 130\na\nw\n',
    );
    await session.type(
      "mkdir /h; sync; echo '/dev/ada1p1 /h ufs rw 2 2' >> /etc/fstab; crash; boot\r",
      /boot: multiuser after.*# $/s,
    );
    expect(await session.end(CONTROL_D)).toBe(0);
    expect(readFileSync(join(session.folder, 'run.html'), 'utf8')).toMatch(/<\/html>\s*$/);
    expect(readdirSync(join(session.folder, 'disks'))).toEqual(['ada0p2.img', 'ada1p1.img']);
  });

  test('Ctrl-C ends a job that would hold up the shutdown', async () => {
    await session.start('/dev/ada0p2 / ufs rw 1 1', '');
    await session.type('workload churn /w --ops 100000000 &\r', /&\n.*# $/s);
    await session.type(CONTROL_D, /Waiting for the jobs/);
    expect(await session.type(CONTROL_C, /has halted/)).not.toContain('unclean');
  });

  test('fsck asks its questions, and exit leaves single-user mode', async () => {
    saveImage(join(session.folder, 'data.img'), damaged(crashed('')).disks[DATA]);
    expect(await session.start(fstabWith('rw'), `--disk ${DATA}=data.img`)).toContain(
      '(single-user)',
    );
    const question = /\? \[yn\] $/;
    await session.type('fsck /data\r', question);
    await session.type(CONTROL_C, PROMPT);
    let screen = await session.type('fsck /data\r', question);
    while (question.test(screen)) screen = await session.type('y\r', /\? yes\n.*(\[yn\]|#) $/s);
    expect(screen).toContain('FILE SYSTEM WAS MODIFIED');
    await session.type('exit\r', /boot: multiuser after.*\n\/ # $/s);
    await session.type('mount\r', /ada1p1 on \/data/);
  });
});
