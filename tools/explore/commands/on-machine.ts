/** Runs a command of the host in a directory of a machine, which is mounted for as long as it takes. */
import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { InputError, type System } from '../../../boot';
import { runnerOf } from '../../../boot/fs';
import { quoted } from '../../../boot/host/quote';
import { isSystemError, SystemError, tolerating } from '../../../messages/errors';
import { isDirectory, ROOT_INODE } from '../../../ufs/inode';
import { Mount } from '../../fuse';
import { programOf } from '../../fuse/guests';
import type { Request } from '../../fuse/protocol';
import { Printed } from './printed';
import { Runner } from './runner';
import type { Scratch } from './scratch';

/** The machine's name for the directory in which the commands run. */
export const WORK = '/work';

/** Linux does not pass sync(2) on to a FUSE server. To look this name up stands for it. */
const SYNC_NAME = '.bgfsck-sync';

export interface MachineCommand {
  /** `prepare` or `run`. */
  readonly name: string;
  readonly command: string;
  /** Gets its standard output. Without this, that goes with its standard error. */
  readonly mark?: (text: string) => void;
  readonly onOutput: (text: string) => void;
}

/** Where `WORK` is on the disks: its volume, and its path from that volume's root. */
export interface WorkPlace {
  readonly device: string;
  readonly path: string;
}

export function makeWorkPlace(system: System): WorkPlace {
  const mounted = system.volumes.filter(({ automatic }) => automatic);
  const inside = mounted.find(({ mountPoint }) => mountPoint.startsWith(`${WORK}/`));
  if (inside) throw new InputError(`--run keeps ${WORK} on one volume: move ${inside.mountPoint}`);
  try {
    const { file, mode } = system.run(function* (sys) {
      yield* tolerating(sys.mkdir({ path: WORK, mode: 0o755 }), 'EEXIST');
      return yield* sys.lstat({ path: WORK });
    });
    if (!isDirectory({ mode })) throw new SystemError('ENOTDIR');
    return { device: file.device, path: file.inode === ROOT_INODE ? '/' : WORK };
  } catch (error) {
    if (!isSystemError(error)) throw error;
    throw new InputError(`--run needs the machine's directory ${WORK}: ${error.message}`);
  }
}

/** Returns the command's exit status. */
export async function runOnMachine(
  system: System,
  scratch: Scratch,
  { name, command, mark, onOutput }: MachineCommand,
): Promise<number> {
  const folder = scratch.folder(name);
  const printed = mark && new Printed(join(folder, 'stdout'), mark);
  const { watcher } = runnerOf(system.fs);
  const onRequest = (request: Request): void => {
    printed?.catchUp();
    const { operation = '' } = request;
    watcher?.began({
      name: operation,
      program: programOf(request),
      overlaps: false,
      source: () => [],
    });
    const isSync = operation === 'lookup' && request.names(0)[0] === SYNC_NAME;
    if (isSync && system.state !== 'off') system.sync();
  };
  const runner = new Runner({
    command,
    directory: scratch.mountPoint,
    folder,
    stdout: printed?.path,
    environment: { PATH: pathWithSync(folder, scratch.mountPoint) },
    onOutput,
  });
  try {
    const options = { isShared: true, root: WORK, pace: 'date-only', onRequest } as const;
    const mount = await Mount.start(system, scratch.mountPoint, options);
    try {
      return (await runner.run()).status;
    } finally {
      await mount.unmount();
      await mount.ended;
      printed?.catchUp();
    }
  } finally {
    runner.close();
    printed?.close();
  }
}

/** Puts a `sync` first in the path that syncs the machine, unless it is to fsync certain files. */
function pathWithSync(folder: string, mountPoint: string): string {
  const { PATH = '/usr/bin:/bin' } = process.env;
  const script = `#!/bin/sh
PATH=${quoted(PATH)}
[ $# = 0 ] || sync "$@" || exit
case " $* " in '  ' | *' -f '* | *' --file-system '*) test -e ${quoted(join(mountPoint, SYNC_NAME))} ;; esac
exit 0
`;
  writeFileSync(join(folder, 'sync'), script, { mode: 0o755 });
  return `${folder}${delimiter}${PATH}`;
}
