/** Commands that change what an inode says of its file. */
import { tolerating } from '../../../messages/errors';
import type { FileStatus } from '../../../messages/files';
import { OpenFlag, type Ownership } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { roundDown, roundUp } from '../../../ufs/bytes';
import { FileType, fileType, type Timestamp } from '../../../ufs/inode';
import { withFile } from '../libc/io';
import { CommandError, type Options, parseSize, UsageError } from '../shell/arguments';
import { about, type Command, type CommandTable, type Invocation } from '../shell/command';
import { MachineTree } from '../shell/machine-tree';
import { parseAccount, parseFileFlags, parseMode } from '../shell/modes';
import { walk } from '../shell/walk';
import { currentUmask } from './process';

const CREATE = OpenFlag.O_WRONLY | OpenFlag.O_CREAT;

/** `isLink` says that the change is to a symbolic link itself. */
type Change = (path: string, status: FileStatus, isLink: boolean) => Task;

/** A command of the form `NAME [-fhRv] SETTING FILE ...`. */
function changing(
  setting: string,
  summary: string,
  parse: (call: Invocation, text: string) => Task<Change>,
): Command {
  return {
    usage: `[-fhRv] ${setting} FILE ...`,
    summary: `${summary}\n-R does whole trees, and -h symbolic links themselves. -f ignores refusals.`,
    walksTrees: true,
    *run(call) {
      // In `chmod -x FILE`, the mode looks like an option.
      const modeAt =
        call.name === 'chmod' ? call.args.findIndex((word) => !/^-[hRv]+$/.test(word)) : -1;
      const isBare = modeAt >= 0 && /^-[rwxXstugo]/.test(call.args[modeAt]);
      const options = call.options(
        'fhRv',
        2,
        Infinity,
        isBare ? call.args.toSpliced(modeAt, 0, '--') : call.args,
      );
      const [text, ...roots] = options.operands;
      const change = yield* parse(call, text);
      for (const root of roots) {
        yield* walk(call, new MachineTree(call.sys), root, {
          followRoot: !options.has('hR'),
          *enter({ path, status }) {
            const task = change(path, status, fileType(status.mode) === FileType.symlink);
            yield* options.has('f') ? tolerating(task) : call.attempt(path, task);
            if (options.has('v')) yield* call.print(path);
            return options.has('R');
          },
        });
      }
    },
  };
}

const chmod = changing(
  'MODE',
  'Sets permissions, as 644 or as u+x,go-w.',
  function* ({ sys }, text) {
    const modeOf = parseMode(text, yield* currentUmask(sys));
    return (path, { mode }, isLink) =>
      sys[isLink ? 'lchmod' : 'chmod']({ path, mode: modeOf(mode) });
  },
);

function giving({ sys }: Invocation, ownership: Ownership): Change {
  return (path, _, isLink) => sys[isLink ? 'lchown' : 'chown']({ path, ...ownership });
}

const chown = changing(
  '[OWNER][:GROUP]',
  'Sets the owner, the group or both.',
  function* (call, text) {
    const [owner, ...rest] = text.split(':');
    const group = rest.join(':');
    return giving(call, {
      uid: owner === '' ? undefined : parseAccount('user', owner),
      gid: group === '' ? undefined : parseAccount('group', group),
    });
  },
);

const chgrp = changing('GROUP', 'Sets the group.', function* (call, text) {
  return giving(call, { gid: parseAccount('group', text) });
});

const chflags = changing(
  'FLAGS',
  'Sets uchg, uappnd, uunlnk, schg, sappnd, sunlnk, nodump, opaque or arch; nouchg clears uchg.',
  function* ({ sys }, text) {
    const flagsOf = parseFileFlags(text);
    return (path, { flags }, isLink) =>
      sys[isLink ? 'lchflags' : 'chflags']({ path, flags: flagsOf(flags) });
  },
);

const touch: Command = {
  usage: '[-achm] [-r FILE | -t [[CC]YY]MMDDhhmm[.SS] | -d YYYY-MM-DDThh:mm:SS] FILE ...',
  summary: 'Sets the access (-a) and modification (-m) times, and unless -c creates the file.',
  *run(call) {
    const { sys } = call;
    const options = call.options('achmr:t:d:', 1);
    const given = yield* givenTimes(call, options);
    const atime = options.has('a') || !options.has('m') ? (given?.atime ?? 'now') : undefined;
    const mtime = options.has('m') || !options.has('a') ? (given?.mtime ?? 'now') : undefined;
    yield* call.forEach(options.operands, function* (path) {
      if (!(yield* tolerating(sys[options.has('h') ? 'lstat' : 'stat']({ path }), 'ENOENT'))) {
        if (options.has('ch')) return;
        yield* sys.close({ fd: yield* sys.open({ path, flags: CREATE, mode: 0o666 }) });
        if (!given) return;
      }
      yield* sys[options.has('h') ? 'lutimes' : 'utimes']({ path, atime, mtime });
    });
  },
};

function* givenTimes(
  call: Invocation,
  options: Options,
): Task<Record<'atime' | 'mtime', Timestamp> | undefined> {
  const path = options.value('r');
  if (path !== undefined) return yield* about(path, call.sys.stat({ path }));
  const thisYear = new Date(call.kernel.clock.seconds * 1000).getUTCFullYear();
  const time =
    options.parsed('t', (text) => parseDate(spelledOut(text, thisYear))) ??
    options.parsed('d', parseDate);
  return time && { atime: time, mtime: time };
}

/** `-t`'s digits in the form that `-d` takes. */
function spelledOut(text: string, thisYear: number): string {
  const parts = /^(\d{4}|\d\d|)(\d\d)(\d\d)(\d\d)(\d\d)(?:\.(\d\d))?$/.exec(text);
  if (!parts) return text;
  const [, digits, month, day, hour, minute] = parts;
  const century = digits.length === 4 ? '' : Number(digits) < 69 ? '20' : '19';
  const year = digits === '' ? String(thisYear) : century + digits;
  return `${year}-${month}-${day}T${hour}:${minute}:${parts.at(6) ?? '00'}`;
}

function parseDate(text: string): Timestamp {
  const parts = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d)(?:[.,](\d{1,9}))?Z?)?$/.exec(text);
  const whole = `${parts?.[1] ?? ''}T${parts?.at(2) ?? '00:00:00'}.000Z`;
  const date = new Date(whole);
  if (date.toJSON() !== whole)
    throw new CommandError(`${text}: out of range or illegal time specification`);
  return {
    seconds: date.getTime() / 1000,
    nanoseconds: Number((parts?.at(3) ?? '').padEnd(9, '0')),
  };
}

const RESIZINGS: Record<string, (size: number, amount: number) => number> = {
  '': (_, amount) => amount,
  '+': (size, amount) => size + amount,
  '-': (size, amount) => Math.max(size - amount, 0),
  '%': roundUp,
  '/': roundDown,
};

const truncate: Command = {
  usage: '[-c] -s [+|-|%|/]SIZE[k|m|g|t] | -r FILE  FILE ...',
  summary: 'Sets the size of files, and unless -c creates them. Growing leaves a hole.',
  *run(call) {
    const { sys } = call;
    const options = call.options('cs:r:', 1);
    const [model, given] = [options.value('r'), options.value('s')];
    if ((model === undefined) === (given === undefined))
      throw new UsageError('give one of -s and -r');
    const text = given ?? String((yield* about(model ?? '', sys.stat({ path: model ?? '' }))).size);
    const sign = /^[-+%/]?/.exec(text)?.[0] ?? '';
    const amount = parseSize(text.slice(sign.length));
    const flags = options.has('c') ? OpenFlag.O_WRONLY : CREATE;
    yield* call.forEach(options.operands, (path) => {
      const resize = withFile(sys, { path, flags }, function* (fd) {
        const { size } = yield* sys.fstat({ fd });
        yield* sys.ftruncate({ fd, size: RESIZINGS[sign](size, amount) });
      });
      return options.has('c') ? tolerating(resize, 'ENOENT') : resize;
    });
  },
};

export const STATUS_COMMANDS: CommandTable = { chmod, chown, chgrp, chflags, touch, truncate };
