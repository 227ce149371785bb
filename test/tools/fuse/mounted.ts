/** Runs a command that mounts, and sees to it that no mount and no process outlives the test. */
import { type ChildProcessWithoutNullStreams, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { compiled } from '../../support/cli';
import { scratchDirectory } from '../../support/outside';

const LIMIT_MILLISECONDS = 60_000;

export async function until(what: string, holds: () => boolean): Promise<void> {
  for (const start = Date.now(); !holds(); await setTimeout(10)) {
    if (Date.now() - start > LIMIT_MILLISECONDS) throw new Error(`timed out: ${what}`);
  }
}

export class Child {
  output = '';
  readonly status: Promise<number | null>;

  constructor(readonly process: ChildProcessWithoutNullStreams) {
    for (const stream of [process.stdout, process.stderr]) {
      stream.on('data', (data) => (this.output += data));
    }
    process.stdin.on('error', () => undefined);
    this.status = once(process, 'close').then(([status]) => status);
  }

  get hasEnded(): boolean {
    return this.process.exitCode !== null || this.process.signalCode !== null;
  }

  async says(text: string): Promise<void> {
    await until(text, () => this.output.includes(text) || this.process.stderr.closed);
    expect(this.output).toContain(text);
  }

  stop(signal: NodeJS.Signals = 'SIGINT'): Promise<number | null> {
    this.process.kill(signal);
    return this.status;
  }
}

/** A scratch folder with an empty `mnt` in it. Commands run there. */
export class Workplace {
  readonly cwd = scratchDirectory();
  readonly mountPoint = join(this.cwd, 'mnt');
  private readonly children: Child[] = [];

  constructor() {
    mkdirSync(this.mountPoint);
    for (const folder of [this.cwd, dirname(this.cwd)]) chmodSync(folder, 0o755);
  }

  get isMounted(): boolean {
    return readFileSync('/proc/self/mounts', 'utf8').includes(` ${this.mountPoint} `);
  }

  start(program: string, args: readonly string[]): Child {
    this.children.push(new Child(spawn(program, args, { cwd: this.cwd })));
    return this.children.at(-1)!;
  }

  bgfsck(line: string): Child {
    return this.start(process.execPath, [compiled('tools/cli/main'), ...line.split(' ')]);
  }

  async mount(flagsAndImage: string): Promise<Child> {
    const server = this.bgfsck(`mount ${flagsAndImage} mnt`);
    await server.says('Ctrl-C unmounts');
    return server;
  }

  /** What a script prints, on either stream. It stops at its first failure. */
  sh(script: string, user: { uid?: number; gid?: number } = {}): string {
    const { stdout, status } = spawnSync('sh', ['-ec', `exec 2>&1; ${script}`], {
      cwd: this.cwd,
      env: { PATH: process.env.PATH, HOME: this.cwd, LC_ALL: 'C' },
      encoding: 'utf8',
      timeout: LIMIT_MILLISECONDS,
      ...user,
    });
    return status === 0 ? stdout : `${stdout}status ${status}`;
  }

  async tidy(): Promise<void> {
    for (const child of this.children) child.process.kill('SIGKILL');
    if (this.isMounted) spawnSync('umount', ['-c', '-f', '-l', this.mountPoint]);
    await until('children end', () => this.children.every((child) => child.hasEnded));
  }
}
