/**
 * Runs the `bgfsck` executable as a user would. The source is compiled once for each test file,
 * without type checks, into a scratch copy of the package.
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { scratchDirectory } from './outside';

export const PROJECT = resolve(__dirname, '../..');
const FOLDERS = ['actors', 'boot', 'examples', 'machines', 'messages', 'tools', 'ufs'];

let built: string | undefined;

/** The compiled form of a source file such as `tools/cli/main`. */
export function compiled(source: string): string {
  if (built === undefined) {
    const root = scratchDirectory();
    copyFileSync(join(PROJECT, 'package.json'), join(root, 'package.json'));
    symlinkSync(join(PROJECT, 'node_modules'), join(root, 'node_modules'));
    const options = ['--format=cjs', '--platform=node', '--target=node20', '--log-level=error'];
    const files = [...FOLDERS.map((folder) => `./${folder}/**/*.ts`), './tools/**/*.css'];
    const esbuild = join(PROJECT, 'node_modules/.bin/esbuild');
    execFileSync(esbuild, [...files, ...options, '--outbase=.', `--outdir=${root}/dist`], {
      cwd: PROJECT,
    });
    built = root;
  }
  return join(built, 'dist', `${source}.js`);
}

export interface RunOptions {
  readonly input?: string | Uint8Array;
  readonly cwd?: string;
}

export interface Outcome {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export function runNode(args: readonly string[], { input = '', cwd }: RunOptions = {}): Outcome {
  const { status, stdout, stderr, error } = spawnSync(process.execPath, args, {
    input,
    cwd,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    timeout: 100_000,
  });
  // A command that refuses its input may end without having read it all.
  if (error && (error as NodeJS.ErrnoException).code !== 'EPIPE') throw error;
  return { status, stdout, stderr };
}

export function bgfsck(args: readonly string[], options: RunOptions = {}): Outcome {
  return runNode([compiled('tools/cli/main'), ...args], options);
}
