#!/usr/bin/env node
/** The `bgfsck` executable. It loads only the command that is asked for, so that each starts fast. */
import { createRequire } from 'node:module';
import { InputError } from '../../messages/host-errors';
import { hostCode } from '../../boot/host/errors';
import { readerHasGone, tell, writeOut } from './output';
import { loadPrecompiled } from './precompiled';

interface Command {
  /** Returns the exit status. An `InputError` becomes one line and status 2. */
  main(args: string[]): number | Promise<number>;
}

/** Each is the file of its name in this folder, with `-` for `_`. */
const COMMANDS: Record<string, string> = {
  demo: 'crash a built-in machine and watch it recover',
  play: 'boot, crash and watch a machine in your browser, with lessons',
  boot: 'boot from an fstab and run commands, with crashes where you choose',
  trace: 'filter a trace, explain one event, or convert it',
  explore: 'check every state in which a crash could leave the disks',
  paper: "run the paper's experiments, and print its figures beside this system's",
  ls: 'list the files in a UFS image',
  cat: 'print files of a UFS image',
  extract: 'copy the files out of a UFS image, even a damaged one',
  mount: 'show a UFS image as a folder, through FUSE',
  fsck_ffs: 'check and repair a UFS image',
  newfs: 'make a UFS image',
  tunefs: 'change the settings of a UFS image',
  dumpfs: 'print the layout of a UFS image',
};

const HELP = `Usage: bgfsck COMMAND [ARGUMENTS]

A small BSD machine with soft updates, snapshots and background fsck, over real UFS disks.

Commands:
${Object.entries(COMMANDS)
  .map(([name, summary]) => `  ${name.padEnd(10)}${summary}`)
  .join('\n')}

"bgfsck COMMAND --help" describes one. "bgfsck --version" prints the version.

Example:
  bgfsck demo
`;

const load = createRequire(__filename);

async function dispatch([name, ...args]: string[]): Promise<number> {
  if (name === 'help' && args.length > 0) return dispatch([args[0], '--help']);
  if (['help', '--help', '-h'].includes(name)) {
    writeOut(HELP);
    return 0;
  }
  if (['--version', '-V'].includes(name)) {
    writeOut(`${(load('bgfsck/package.json') as { version: string }).version}\n`);
    return 0;
  }
  if (!Object.hasOwn(COMMANDS, name)) {
    const problem = name ? `unknown command '${name}'` : 'no command given';
    throw new InputError(`${problem}; the commands are ${Object.keys(COMMANDS).join(', ')}`);
  }
  return (loadPrecompiled(load.resolve(`./${name.replace('_', '-')}`)) as Command).main(args);
}

function fail(error: unknown): void {
  if (hostCode(error) === 'EPIPE') {
    readerHasGone();
  } else if (error instanceof InputError) {
    tell(error.message);
    process.exit(2);
  } else {
    // A fault in this program, for which the stack is the most useful report.
    console.error(error);
    process.exit(70);
  }
}

process.on('uncaughtException', fail);
dispatch(process.argv.slice(2)).then((status) => (process.exitCode = status), fail);
