/**
 * `bgfsck fsck_ffs`. It loads the passes and the format layer, and nothing of the simulator. The
 * build makes them one file: loading seventy would be a tenth of the time that a large volume takes.
 */
import {
  checkInForeground,
  ImageDisk,
  type Outcome,
  probeDeferral,
  Status,
} from '../../actors/fsck-ffs/offline';
import { InputError } from '../../messages/host-errors';
import { openVolume, type OpenVolume } from '../../boot/host/volume-file';
import type { FsckFfsOptions } from '../../messages/fsck-ffs';
import { runWithoutSleeping } from '../../messages/bus/task';
import { type FlagTable, numberFlag, parseFlags, ToolError } from '../../ufs/flags';
import type { Medium } from '../../ufs/medium';
import { printable } from '../../ufs/names';
import { NotUfsError } from '../../ufs/probe';
import { FsckTerminal } from './fsck-terminal';
import { asRefusal, attempt, type ImageTool, runImageTool, withVolume } from './image-tool';
import { outliveReader, writeOut } from './output';
import { restore, UndoRecorder } from './undo-file';

const HELP = `Usage: bgfsck fsck_ffs [OPTION]... IMAGE...

Checks and repairs a UFS1 or UFS2 volume that is not mounted. IMAGE is a file or a device; IMAGE@p2
is a partition of a whole disk. A gzip image can be checked with -n. With none of -n, -y and -p,
each repair is a question.

Options:
  -n              change nothing: open it read-only, and answer no
  -y              answer yes
  -p              preen: mend what a crash can cause, and exit 8 at anything else
  -f              with -p or -C, check it even if it is marked clean
  -C              skip it if it is marked clean
  -F              check nothing: exit 0 if a check could wait for the background, 7 if it is clean
  -R              accepted for FreeBSD's scripts: a check always repeats itself where it must
  -b SECTOR       use the backup superblock at this sector
  -m MODE         the permissions of a new lost+found, in octal (default 700)
  -c 3            add or remove the groups' cluster maps, as the volume's maxcontig asks
  -d              say which layout and geometry the volume is read by
  -r              let later checks skip the unused inodes at the end of each group
  -S              stop at the first sector that cannot be read
  -z              clear the names of removed files out of directories
  -Z              overwrite the free space with zeros
  -E              accepted for FreeBSD's scripts: free space cannot be discarded here; use -Z
  --insist        repair a volume that looks misread, or whose files have unreadable sectors
  --json          print { "clean": ..., "findings": [...] } in place of the text
  --strict        exit 8 if anything is found, even under -n
  --undo FILE     record in FILE the bytes that the repair replaces
  --restore FILE  check nothing: put back the bytes that --undo recorded

Example:
  bgfsck fsck_ffs -y --undo repair.undo disk.img@p2
`;

const TOOL: ImageTool = { name: 'fsck_ffs', help: HELP, unusableStatus: Status.failed };

interface Settings extends FsckFfsOptions {
  readonly asksIfDeferrable?: boolean;
  readonly json?: boolean;
  readonly strict?: boolean;
  readonly undoPath?: string;
  readonly restorePath?: string;
  readonly background?: boolean;
}

const FLAGS: FlagTable<Settings> = {
  '-B': { background: true },
  '-C': { skipClean: true },
  // It asks the disk to discard the free space, which a disk need not do and Node cannot ask.
  '-E': {},
  '-F': { asksIfDeferrable: true },
  // FreeBSD's asks for the check to start again where it must, as this one always does.
  '-R': {},
  '-S': { surrender: true },
  '-Z': { zeroFreeSpace: true },
  '-b': (text) => ({ superblockSector: numberFlag(text, 'superblock sector', 1, 2 ** 43) }),
  '-c': (text) => {
    const level = numberFlag(text, 'conversion level', 0);
    if (level < 3) throw new ToolError(`cannot do level ${level} conversion`, Status.failed);
    return { convert: true };
  },
  '-d': { debug: true },
  '-f': { force: true },
  '-m': (text) => {
    if (!/^0*[0-7]{1,4}$/.test(text)) throw new ToolError(`bad mode to -m: ${text}`);
    return { lostFoundMode: parseInt(text, 8) };
  },
  '-n': { answer: 'no' },
  '-p': { preen: true },
  '-r': { forgetInodes: true },
  '-y': { answer: 'yes' },
  '-z': { clearSlack: true },
  '--insist': { insist: true },
  '--json': { json: true },
  '--restore': (restorePath) => ({ restorePath }),
  '--strict': { strict: true },
  '--undo': (undoPath) => ({ undoPath }),
};

export function main(args: string[]): number {
  return runImageTool(TOOL, args, () => {
    const { options, operands } = parseFlags(args, FLAGS);
    requireSense(options, operands);
    // A repair is not abandoned because its output went to `head`.
    if (options.answer !== 'no') outliveReader();
    const statusOf = (image: string): number =>
      attempt(
        options.asksIfDeferrable ? { ...TOOL, unusableStatus: Status.noSuperblock } : TOOL,
        () => run(image, options),
      );
    return Math.max(...operands.map(statusOf));
  });
}

function requireSense(settings: Settings, images: readonly string[]): void {
  const { json, undoPath, restorePath, answer, preen, asksIfDeferrable } = settings;
  if (images.length === 0) throw new ToolError('no image given; see --help');
  if (images.length > 1 && (json || undoPath !== undefined || restorePath !== undefined)) {
    throw new ToolError(`--json, --undo and --restore take one image, not also ${images[1]}`);
  }
  if (restorePath !== undefined && (answer || preen || json || asksIfDeferrable || undoPath)) {
    throw new ToolError('--restore checks nothing, and takes no other option');
  }
  if (asksIfDeferrable && json) {
    throw new ToolError('-F answers by its exit status alone; leave out --json');
  }
  if (settings.background) {
    const advice = 'use -B in the shell of `bgfsck boot`';
    throw new ToolError(`NOT MOUNTED, CANNOT RUN IN BACKGROUND; ${advice}`, Status.failed);
  }
}

function run(image: string, settings: Settings): number {
  const { restorePath } = settings;
  let status: number = Status.ok;
  if (restorePath !== undefined) {
    withVolume(image, { writable: true }, (medium) => {
      const bytes = restore(restorePath, medium, image);
      writeOut(`${printable(image)}: ${bytes} bytes put back\n`);
    });
  } else if (settings.asksIfDeferrable) {
    withVolume(image, {}, (medium) => {
      status = deferral(medium, image);
    });
  } else {
    status = report(image, checkOrSayWhyNot(image, settings), settings);
  }
  return status;
}

function deferral(medium: Medium, image: string): number {
  try {
    return runWithoutSleeping(probeDeferral(new ImageDisk(medium)));
  } catch (error) {
    throw error instanceof NotUfsError
      ? new ToolError(`${image}: ${error.message}`, Status.noSuperblock)
      : error;
  }
}

/** A script that asked for JSON gets it even if the image or the undo file cannot be used. */
function checkOrSayWhyNot(image: string, settings: Settings): Outcome {
  try {
    return check(image, settings);
  } catch (error) {
    const { message, status } = asRefusal(TOOL, error);
    if (settings.json) printJson({ clean: false, status, refusal: message, findings: [] });
    throw error;
  }
}

function check(image: string, settings: Settings): Outcome {
  const { medium, file, answer } = open(image, settings);
  const terminal = new FsckTerminal(!settings.json);
  let recorder: UndoRecorder | undefined;
  try {
    if (settings.undoPath !== undefined && answer !== 'no') {
      recorder = new UndoRecorder(settings.undoPath, medium, image);
    }
    const disk = new ImageDisk(recorder ?? medium, () => file.flush());
    return runWithoutSleeping(
      checkInForeground(disk, {
        ...settings,
        answer,
        device: image,
        operator: terminal,
        nowSeconds: Math.floor(Date.now() / 1000),
        onPass: (pass) => terminal.beginPass(pass),
        onProgress: (fraction) => terminal.showProgress(fraction),
      }),
    );
  } finally {
    terminal.hideProgress();
    recorder?.close();
    file.close();
  }
}

/** Unless a repair was asked for, an image that cannot be written is still worth looking at. */
function open(image: string, settings: Settings): OpenVolume & Pick<Settings, 'answer'> {
  const { answer, preen, json } = settings;
  const wantsRepair = answer === 'yes' || (answer === undefined && preen === true);
  if (wantsRepair || (answer === undefined && !json)) {
    try {
      return { ...openVolume(image, { writable: true }), answer };
    } catch (error) {
      if (wantsRepair || !(error instanceof InputError)) throw error;
    }
  }
  return { ...openVolume(image), answer: 'no' };
}

function report(image: string, outcome: Outcome, { json, strict }: Settings): number {
  const { findings, refusal, modified, summary } = outcome;
  const status = strict && findings.length > 0 ? Status.failed : outcome.status;
  if (json) {
    const clean = status === Status.ok && findings.length === 0;
    printJson({ clean, status, modified, ...summary, refusal, findings });
  }
  if (refusal !== undefined) throw new ToolError(`${image}: ${refusal}`, status);
  return status;
}

function printJson(result: object): void {
  writeOut(`${JSON.stringify(result, null, 2).replace(/[^\n -~]/g, escapeForJson)}\n`);
}

/** JSON lets some control characters through, and a name on a damaged volume may hold any. */
function escapeForJson(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
