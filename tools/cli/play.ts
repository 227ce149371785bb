/** `bgfsck play`: writes the playground, and opens it. */
import { spawn } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createSystem } from '../../boot';
import { MAX_FSTAB_BYTES } from '../../boot/config/fstab';
import { onHostFile } from '../../boot/host/errors';
import { readAtMost } from '../../boot/host/text-file';
import { writePlayground } from '../play/page';
import { defineCommand, parseArguments } from './arguments';
import { tell, writeOut } from './output';
import { OutputNames } from './output-names';

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: 'open', win32: 'explorer.exe' };

export function main(args: string[]): number {
  const command = defineCommand(
    'play',
    'Write the playground: a machine to boot, crash and watch in a browser, with lessons and ' +
      'puzzles. It is one HTML file, which needs no server and no network.',
    ['bgfsck play', 'bgfsck play --out playground.html'],
  )
    .argument('[FSTAB]', 'the machine that the page starts with')
    .option('--out <FILE>', 'where to write it; without this, it is opened in your browser');
  if (!parseArguments(command, args)) return 0;
  const { out } = command.opts<{ out?: string }>();
  const fstab = command.args.map(readFstab).at(0);
  const path =
    out ??
    join(
      onHostFile(tmpdir(), () => mkdtempSync(join(tmpdir(), 'bgfsck-'))),
      'playground.html',
    );
  const file = new OutputNames(command.args).create(path, 'the playground');
  writePlayground((text) => file.write(text), fstab);
  file.commit();
  if (out === undefined) open(path);
  return 0;
}

/** Refuses what `boot` would refuse, so that no student is the first to find out. */
function readFstab(path: string): string {
  const system = createSystem({ fstab: readAtMost(path, MAX_FSTAB_BYTES), fstabName: path });
  for (const note of system.notes) tell(`note: ${note}`);
  system.close();
  return system.fstab;
}

function open(path: string): void {
  writeOut(`${path}\n`);
  const opener = process.env.BROWSER?.trim()
    ? process.env.BROWSER
    : (OPENERS[process.platform] ?? 'xdg-open');
  spawn(opener, [path], { detached: true, stdio: 'ignore' })
    .on('error', () => tell(`could not run ${opener}; open that file in a browser`))
    .unref();
}
