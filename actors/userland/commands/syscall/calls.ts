/**
 * Each call that `syscall` knows: its arguments, and how they become a system call. A call that
 * returns text has that printed, and any other prints 0.
 */
import { SystemError, tolerating } from '../../../../messages/errors';
import type { FileStatus } from '../../../../messages/files';
import {
  OpenFlag,
  type Path,
  type SystemCalls,
  type Times,
} from '../../../../messages/system-calls';
import type { Task } from '../../../../messages/bus/task';
import { AttributeSpace } from '../../../../ufs/extended-attributes';
import { FileFlag, FileType, fileType, type Timestamp } from '../../../../ufs/inode';
import { decodeText } from '../../../../ufs/names';
import { CHUNK_BYTES, readAt, writeAllAt } from '../../libc/io';
import { CommandError } from '../../shell/arguments';
import { deviceNumberOf } from '../../shell/format';
import { type Arguments, parseNumber } from './arguments';
import { PATH_LIMITS, pickFields, statusFields } from './status-fields';

type Perform = (sys: SystemCalls, args: Arguments) => Task<unknown>;
/** In `synopsis`, arguments in brackets may be left out. */
export type Call = readonly [synopsis: string, perform: Perform];

const OPEN_FLAGS = { ...OpenFlag, O_FSYNC: OpenFlag.O_SYNC, O_DIRECT: 0, O_NOCTTY: 0 };
const AT_NAMES = {
  chmod: 'fchmodat',
  chown: 'fchownat',
  chflags: 'chflagsat',
  utimes: 'utimensat',
};
const NO_FOLLOW = 'AT_SYMLINK_NOFOLLOW';
const MOST_READ_BYTES = 1024;
// prettier-ignore
const NODE_TYPES = {
  b: FileType.blockDevice, c: FileType.characterDevice, f: FileType.fifo,
  d: FileType.directory, o: FileType.regular, w: FileType.whiteout,
};

/** NAME, which starts with a path, and NAMEat, which starts with a descriptor and a path. */
function withAt(
  name: string,
  rest: string,
  perform: (sys: SystemCalls, place: Path, args: Arguments) => Task<unknown>,
): Record<string, Call> {
  return {
    [name]: [`PATH ${rest}`, (sys, args) => perform(sys, { path: args.text() }, args)],
    [`${name}at`]: [`FD PATH ${rest}`, (sys, args) => perform(sys, args.pathAt(), args)],
  };
}

/** A call that changes a file's status: by path, on a link, by descriptor, and from a directory. */
function fourWays(
  name: 'chmod' | 'chown' | 'chflags' | 'utimes',
  rest: string,
  read: (args: Arguments) => object,
): Record<string, Call> {
  const send = (sys: SystemCalls, prefix: '' | 'l' | 'f', message: object): Task =>
    (sys[`${prefix}${name}`] as (message: object) => Task)(message);
  const at: Perform = (sys, args) => {
    const message = { ...args.pathAt(), ...read(args) };
    return send(sys, args.flag(NO_FOLLOW) ? 'l' : '', message);
  };
  return {
    [name]: [`PATH ${rest}`, (sys, args) => send(sys, '', { path: args.text(), ...read(args) })],
    [`l${name}`]: [
      `PATH ${rest}`,
      (sys, args) => send(sys, 'l', { path: args.text(), ...read(args) }),
    ],
    [`f${name}`]: [`FD ${rest}`, (sys, args) => send(sys, 'f', { fd: args.fd(), ...read(args) })],
    [AT_NAMES[name]]: [`FD PATH ${rest} ATFLAGS`, at],
  };
}

function readTime(args: Arguments): Timestamp | 'now' | undefined {
  const [seconds, fraction] = [args.number(), args.word()];
  if (fraction === 'UTIME_OMIT') return undefined;
  return fraction === 'UTIME_NOW'
    ? 'now'
    : { seconds, nanoseconds: parseNumber(fraction.replace(/^0+(?=\d)/, '')) };
}

function* open(sys: SystemCalls, place: Path, args: Arguments): Task {
  const flags = args.flags(OPEN_FLAGS);
  const creates = (flags & OpenFlag.O_CREAT) !== 0;
  if (!creates && args.hasMore) throw new CommandError('too many arguments');
  args.descriptors.push(
    yield* sys.open({ ...place, flags, mode: creates ? args.number() : undefined }),
  );
}

function* show(status: Task<FileStatus>, args: Arguments): Task<string> {
  return statusFields(yield* status, args.word());
}

function* limit(status: Task<FileStatus>, args: Arguments): Task<string> {
  const value = args.choice(PATH_LIMITS);
  yield* status;
  return String(value);
}

function* text(data: Task<Uint8Array>): Task<string> {
  return decodeText(yield* data).split('\0')[0];
}

/** Nothing ever listens here. */
function* connect(sys: SystemCalls, place: Path): Task<string> {
  const isSocket = fileType((yield* sys.stat(place)).mode) === FileType.socket;
  throw new SystemError(isSocket ? 'ECONNREFUSED' : 'ENOTSOCK');
}

/** As UFS does it in FreeBSD: by writing each block's own contents back. */
function* allocate(sys: SystemCalls, args: Arguments): Task {
  const [fd, start, length] = [args.fd(), args.number(), args.number()];
  if (start < 0 || length <= 0) throw new SystemError('EINVAL');
  if (!Number.isSafeInteger(start + length)) throw new SystemError('EFBIG');
  const { file, size } = yield* sys.fstat({ fd });
  // The descriptor may be for writing only. Root can read the file by its handle.
  const flags = OpenFlag.O_RDONLY;
  const source = (size > start ? yield* tolerating(sys.fhopen({ file, flags })) : undefined) ?? fd;
  for (let offset = start; offset < start + length; offset += CHUNK_BYTES) {
    const data = new Uint8Array(Math.min(CHUNK_BYTES, start + length - offset));
    if (offset < size) data.set(yield* readAt(sys, source, offset, data.length));
    yield* writeAllAt(sys, fd, offset, data);
  }
}

const NAME_CALLS: Record<string, Call> = {
  ...withAt('open', 'FLAGS [MODE]', open),
  ...withAt('mkdir', 'MODE', (sys, place, args) => sys.mkdir({ ...place, mode: args.number() })),
  ...withAt('mkfifo', 'MODE', (sys, place, args) => sys.mkfifo({ ...place, mode: args.number() })),
  ...withAt('mknod', 'TYPE MODE MAJOR MINOR', (sys, place, args) => {
    const mode = args.choice(NODE_TYPES) | args.number();
    return sys.mknod({
      ...place,
      mode,
      deviceNumber: deviceNumberOf(args.number(), args.number()),
    });
  }),
  ...withAt('bind', '', (sys, place) => sys.bind(place)),
  ...withAt('connect', '', connect),
  create: [
    'PATH MODE',
    function* (sys, args) {
      const flags = OpenFlag.O_CREAT | OpenFlag.O_EXCL;
      yield* sys.close({ fd: yield* sys.open({ path: args.text(), flags, mode: args.number() }) });
    },
  ],
  unlink: ['PATH', (sys, args) => sys.unlink({ path: args.text() })],
  unlinkat: [
    'FD PATH ATFLAGS',
    (sys, args) => {
      const place = args.pathAt();
      return args.flag('AT_REMOVEDIR') ? sys.rmdir(place) : sys.unlink(place);
    },
  ],
  rmdir: ['PATH', (sys, args) => sys.rmdir({ path: args.text() })],
  undelete: ['PATH', (sys, args) => sys.undelete({ path: args.text() })],
  link: ['PATH PATH', (sys, args) => sys.link({ existing: args.text(), path: args.text() })],
  linkat: [
    'FD PATH FD PATH ATFLAGS',
    (sys, args) => {
      const { at: existingAt, path: existing } = args.pathAt();
      return sys.link({
        existingAt,
        existing,
        ...args.pathAt(),
        follow: args.flag('AT_SYMLINK_FOLLOW'),
      });
    },
  ],
  symlink: ['TARGET PATH', (sys, args) => sys.symlink({ target: args.text(), path: args.text() })],
  symlinkat: [
    'TARGET FD PATH',
    (sys, args) => sys.symlink({ target: args.text(), ...args.pathAt() }),
  ],
  rename: ['PATH PATH', (sys, args) => sys.rename({ path: args.text(), target: args.text() })],
  renameat: [
    'FD PATH FD PATH',
    (sys, args) => {
      const [source, target] = [args.pathAt(), args.pathAt()];
      return sys.rename({ ...source, target: target.path, targetAt: target.at });
    },
  ],
  readlink: ['PATH', (sys, args) => sys.readlink({ path: args.text() })],
};

const STATUS_CALLS: Record<string, Call> = {
  ...fourWays('chmod', 'MODE', (args) => ({ mode: args.number() })),
  ...fourWays('chown', 'UID GID', (args) => ({ uid: args.id(), gid: args.id() })),
  ...fourWays('chflags', 'FLAGS', (args) => ({ flags: args.flags(FileFlag) })),
  ...fourWays('utimes', 'SECONDS NANOS SECONDS NANOS', (args): Times => ({
    atime: readTime(args),
    mtime: readTime(args),
  })),
  truncate: ['PATH SIZE', (sys, args) => sys.truncate({ path: args.text(), size: args.number() })],
  stat: ['PATH FIELDS', (sys, args) => show(sys.stat({ path: args.text() }), args)],
  lstat: ['PATH FIELDS', (sys, args) => show(sys.lstat({ path: args.text() }), args)],
  fstat: ['FD FIELDS', (sys, args) => show(sys.fstat({ fd: args.fd() }), args)],
  fstatat: [
    'FD PATH ATFLAGS FIELDS',
    (sys, args) => {
      const place = args.pathAt();
      return show(args.flag(NO_FOLLOW) ? sys.lstat(place) : sys.stat(place), args);
    },
  ],
  pathconf: ['PATH NAME', (sys, args) => limit(sys.stat({ path: args.text() }), args)],
  lpathconf: ['PATH NAME', (sys, args) => limit(sys.lstat({ path: args.text() }), args)],
  fpathconf: ['FD NAME', (sys, args) => limit(sys.fstat({ fd: args.fd() }), args)],
};

const DESCRIPTOR_CALLS: Record<string, Call> = {
  close: ['FD', (sys, args) => sys.close({ fd: args.fd() })],
  read: [
    'FD LENGTH',
    (sys, args) =>
      text(sys.read({ fd: args.fd(), length: Math.min(args.number(), MOST_READ_BYTES) })),
  ],
  pread: [
    'FD LENGTH OFFSET',
    (sys, args) =>
      text(
        sys.pread({
          fd: args.fd(),
          length: Math.min(args.number(), MOST_READ_BYTES),
          offset: args.number(),
        }),
      ),
  ],
  write: ['FD TEXT', (sys, args) => sys.write({ fd: args.fd(), data: args.bytes() })],
  pwrite: [
    'FD TEXT OFFSET',
    (sys, args) => sys.pwrite({ fd: args.fd(), data: args.bytes(), offset: args.number() }),
  ],
  lseek: [
    'FD OFFSET WHENCE',
    function* (sys, args) {
      const whences = {
        SEEK_SET: 'set',
        SEEK_CUR: 'current',
        SEEK_END: 'end',
        SEEK_DATA: 'data',
      } as const;
      return String(
        yield* sys.lseek({ fd: args.fd(), offset: args.number(), whence: args.choice(whences) }),
      );
    },
  ],
  ftruncate: ['FD SIZE', (sys, args) => sys.ftruncate({ fd: args.fd(), size: args.number() })],
  fsync: ['FD', (sys, args) => sys.fsync({ fd: args.fd() })],
  posix_fallocate: ['FD OFFSET LENGTH', allocate],
  fhopen: [
    'PATH FLAGS',
    function* (sys, args) {
      const file = yield* sys.getfh({ path: args.text() });
      args.descriptors.push(yield* sys.fhopen({ file, flags: args.flags(OPEN_FLAGS) }));
    },
  ],
  revoke: ['PATH', (sys, args) => sys.revoke({ path: args.text() })],
  pageout: [
    'FD TEXT OFFSET',
    function* (sys, args) {
      const [fd, data, offset] = [args.fd(), args.bytes(), args.number()];
      const mapping = yield* sys.mmap({ fd, offset: 0, length: offset + data.length });
      yield* sys.store({ mapping, offset, data });
      yield* sys.pageout({ mapping });
    },
  ],
};

function attribute(args: Arguments): { path: string; space: number; name: string } {
  return { path: args.text(), space: args.choice(AttributeSpace), name: args.text() };
}

function* quotactl(sys: SystemCalls, args: Arguments): Task<string | undefined> {
  const path = args.text();
  const kind = args.skip('group') ? 'group' : 'user';
  const command = args.choice({
    on: 'on',
    off: 'off',
    sync: 'sync',
    get: 'get',
    set: 'set',
  } as const);
  if (command === 'set') {
    yield* sys.quotactl({
      path,
      kind,
      command,
      uid: args.number(),
      limits: { sectors: args.number(), inodes: args.number() },
    });
    return undefined;
  }
  const quota = yield* sys.quotactl(
    command === 'get' ? { path, kind, command, uid: args.number() } : { path, kind, command },
  );
  return (
    quota &&
    [quota.used.sectors, quota.limits.sectors, quota.used.inodes, quota.limits.inodes].join(',')
  );
}

function* statfs(sys: SystemCalls, args: Arguments): Task<string> {
  const volume = yield* sys.statfs({ path: args.text() });
  const { totalFragments: blocks, freeFragments: bfree, availableFragments: bavail } = volume;
  const {
    fragmentBytes: bsize,
    blockBytes: iosize,
    totalInodes: files,
    freeInodes: ffree,
  } = volume;
  return pickFields({ blocks, bfree, bavail, bsize, iosize, files, ffree }, args.word());
}

const OTHER_CALLS: Record<string, Call> = {
  extattr_get_file: ['PATH SPACE NAME', (sys, args) => text(sys.extattrGet(attribute(args)))],
  extattr_set_file: [
    'PATH SPACE NAME TEXT',
    (sys, args) => sys.extattrSet({ ...attribute(args), value: args.bytes() }),
  ],
  extattr_delete_file: ['PATH SPACE NAME', (sys, args) => sys.extattrDelete(attribute(args))],
  extattr_list_file: [
    'PATH SPACE',
    function* (sys, args) {
      return (yield* sys.extattrList({
        path: args.text(),
        space: args.choice(AttributeSpace),
      })).join(',');
    },
  ],
  extattrctl: [
    'PATH on|off',
    (sys, args) =>
      sys.extattrctl({ path: args.text(), enabled: args.choice({ on: true, off: false }) }),
  ],
  quotactl: ['PATH [group] on|off|sync|get|set [ID] [SECTORS] [INODES]', quotactl],
  statfs: ['PATH FIELDS', statfs],
  sync: ['', (sys) => sys.sync({})],
  unmount: [
    'PATH [FLAGS]',
    (sys, args) =>
      sys.unmount({ path: args.text(), force: args.hasMore && args.flag('MNT_FORCE') }),
  ],
  chdir: ['PATH', (sys, args) => sys.chdir({ path: args.text() })],
  ktrace: ['[PATH]', (sys, args) => sys.ktrace({ path: args.hasMore ? args.text() : undefined })],
  coredump: ['', (sys) => sys.coredump({})],
};

export const CALLS: Readonly<Record<string, Call>> = {
  ...NAME_CALLS,
  ...STATUS_CALLS,
  ...DESCRIPTOR_CALLS,
  ...OTHER_CALLS,
};
