/** Each call that changes a volume, with a way to see its effect. They work on `/mnt`. */
import { Buffer } from 'node:buffer';
import type { FileStatus } from '../../../messages/files';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { AttributeSpace } from '../../../ufs/extended-attributes';
import { FileFlag, FileType, fileType } from '../../../ufs/inode';
import { encodeText } from '../../../ufs/names';
import type { TestMachine } from '../../support/kernel';
import { errorOf, readText, writeFile } from '../../support/programs';

const { O_CREAT, O_RDWR, O_TRUNC, O_WRONLY } = OpenFlag;
export const DEVICE = '/dev/ada1';
const FILE = '/mnt/file';
const LINK = '/mnt/link';
const NEW = '/mnt/new';
const CONTENTS = 'not yet on the disk';
const ATTRIBUTE = { path: FILE, space: AttributeSpace.user, name: 'colour' };
const TIME = { seconds: 1234, nanoseconds: 5 };
/** `prepare` leaves the file open on this descriptor. */
const fd = 3;

export interface Writer {
  /** The call, then anything that tells two cases of it apart. */
  readonly name: string;
  readonly setUp?: (sys: SystemCalls) => Task<unknown>;
  readonly act: (sys: SystemCalls) => Task<unknown>;
  /** Uses reading calls alone. */
  readonly observe: (sys: SystemCalls, machine: TestMachine) => Task<unknown>;
  readonly effect: unknown;
}

type Effect = Pick<Writer, 'observe' | 'effect'>;

export function* prepare(sys: SystemCalls): Task {
  yield* writeFile(sys, FILE, CONTENTS);
  yield* sys.symlink({ path: LINK, target: 'file' });
  yield* sys.mkdir({ path: '/mnt/directory', mode: 0o755 });
  yield* sys.open({ path: FILE, flags: O_RDWR });
}

function answers(call: Writer['act'], effect: string): Effect {
  return { effect, observe: (sys) => errorOf(call(sys)) };
}

function status(path: string, pick: (status: FileStatus) => unknown, effect: unknown): Effect {
  return {
    effect,
    *observe(sys) {
      const exists = (yield* errorOf(sys.lstat({ path }))) === 'ok';
      return exists && pick(yield* sys.lstat({ path }));
    },
  };
}

function contains(path: string, text: string): Effect {
  return {
    effect: true,
    *observe(sys) {
      const exists = (yield* errorOf(sys.lstat({ path }))) === 'ok';
      return exists && (yield* readText(sys, path)).includes(text);
    },
  };
}

const makes = (type: number) => status(NEW, ({ mode }) => fileType(mode), type);
const removes = (path: string) => answers((sys) => sys.lstat({ path }), 'ENOENT');
const setsMode = (path: string) => status(path, ({ mode }) => mode & 0o777, 0o421);
const setsOwner = (path: string) => status(path, ({ uid }) => uid, 7);
const setsTime = (path: string) => status(path, ({ mtime }) => mtime, TIME);
const setsFlags = (path: string) => status(path, ({ flags }) => flags, FileFlag.UF_NODUMP);
const setsSize = (size: number) => status(FILE, (found) => found.size, size);
const reachesDisk: Effect = {
  effect: true,
  *observe(_, machine) {
    const pages = [...machine.store(DEVICE).writtenPages()];
    return pages.some(({ bytes }) => Buffer.from(bytes).includes(CONTENTS));
  },
};

function writer(name: string, act: Writer['act'], effect: Effect, setUp?: Writer['setUp']): Writer {
  return { name, act, setUp, ...effect };
}

function* storeInMapping(sys: SystemCalls): Task<{ mapping: number }> {
  const mapping = yield* sys.mmap({ fd, offset: 0, length: 4096 });
  yield* sys.store({ mapping, offset: 0, data: encodeText('mapped') });
  return { mapping };
}

const flags = FileFlag.UF_NODUMP;
const data = encodeText('written');
const getAttribute: Writer['act'] = (sys) => sys.extattrGet(ATTRIBUTE);
const setAttribute: Writer['act'] = (sys) => sys.extattrSet({ ...ATTRIBUTE, value: data });

export const PAPER_WRITERS: readonly Writer[] = [
  writer('write', (sys) => sys.write({ fd, data }), contains(FILE, 'written')),
  writer('open', (sys) => sys.open({ path: NEW, flags: O_CREAT }), makes(FileType.regular)),
  writer(
    'fhopen',
    function* (sys) {
      yield* sys.fhopen({ file: yield* sys.getfh({ path: FILE }), flags: O_WRONLY | O_TRUNC });
    },
    setsSize(0),
  ),
  writer(
    'mknod',
    (sys) => sys.mknod({ path: NEW, mode: FileType.characterDevice, deviceNumber: 1 }),
    makes(FileType.characterDevice),
  ),
  writer('mkfifo', (sys) => sys.mkfifo({ path: NEW, mode: 0o600 }), makes(FileType.fifo)),
  writer('link', (sys) => sys.link({ path: NEW, existing: FILE }), contains(NEW, CONTENTS)),
  writer('symlink', (sys) => sys.symlink({ path: NEW, target: 'x' }), makes(FileType.symlink)),
  writer('unlink', (sys) => sys.unlink({ path: FILE }), removes(FILE)),
  writer('chflags', (sys) => sys.chflags({ path: LINK, flags }), setsFlags(FILE)),
  writer('fchflags', (sys) => sys.fchflags({ fd, flags }), setsFlags(FILE)),
  writer('chmod', (sys) => sys.chmod({ path: LINK, mode: 0o421 }), setsMode(FILE)),
  writer('lchmod', (sys) => sys.lchmod({ path: LINK, mode: 0o421 }), setsMode(LINK)),
  writer('fchmod', (sys) => sys.fchmod({ fd, mode: 0o421 }), setsMode(FILE)),
  writer('chown', (sys) => sys.chown({ path: LINK, uid: 7 }), setsOwner(FILE)),
  writer('lchown', (sys) => sys.lchown({ path: LINK, uid: 7 }), setsOwner(LINK)),
  writer('fchown', (sys) => sys.fchown({ fd, uid: 7 }), setsOwner(FILE)),
  writer('utimes', (sys) => sys.utimes({ path: LINK, mtime: TIME }), setsTime(FILE)),
  writer('lutimes', (sys) => sys.lutimes({ path: LINK, mtime: TIME }), setsTime(LINK)),
  writer('futimes', (sys) => sys.futimes({ fd, mtime: TIME }), setsTime(FILE)),
  writer('truncate', (sys) => sys.truncate({ path: FILE, size: 3 }), setsSize(3)),
  writer('ftruncate', (sys) => sys.ftruncate({ fd, size: 99_999 }), setsSize(99_999)),
  writer('rename', (sys) => sys.rename({ path: FILE, target: NEW }), contains(NEW, CONTENTS)),
  writer('mkdir', (sys) => sys.mkdir({ path: NEW, mode: 0o755 }), makes(FileType.directory)),
  writer('rmdir', (sys) => sys.rmdir({ path: '/mnt/directory' }), removes('/mnt/directory')),
  writer('fsync', (sys) => sys.fsync({ fd }), reachesDisk),
  writer('sync', (sys) => sys.sync({}), reachesDisk),
  writer(
    'unmount',
    (sys) => sys.unmount({ path: '/mnt' }),
    removes(FILE),
    (sys) => sys.close({ fd }),
  ),
  writer(
    'undelete',
    (sys) => sys.undelete({ path: NEW }),
    {
      effect: false,
      // No system call lists whiteouts.
      *observe(sys, { kernel }) {
        const directory = yield* sys.getfh({ path: '/mnt' });
        const entries = yield* kernel.connect('ffs').readDirectory({ directory });
        return entries.some(({ name }) => name === 'new');
      },
    },
    (sys) => sys.mknod({ path: NEW, mode: FileType.whiteout, deviceNumber: 0 }),
  ),
  writer(
    'quotactl',
    (sys) => sys.quotactl({ path: '/mnt', command: 'on' }),
    answers((sys) => sys.quotactl({ path: '/mnt', command: 'get', uid: 0 }), 'ok'),
  ),
  writer(
    'revoke',
    (sys) => sys.revoke({ path: FILE }),
    answers((sys) => sys.fstat({ fd }), 'EBADF'),
  ),
  writer(
    'extattrctl',
    (sys) => sys.extattrctl({ path: '/mnt', enabled: false }),
    answers(getAttribute, 'EOPNOTSUPP'),
  ),
  writer(
    'pageout',
    function* (sys) {
      yield* sys.pageout(yield* storeInMapping(sys));
    },
    contains(FILE, 'mapped'),
  ),
  writer(
    'ktrace',
    function* (sys) {
      yield* sys.ktrace({ path: NEW });
      yield* sys.getcwd({});
    },
    contains(NEW, 'getcwd'),
  ),
  writer('bind', (sys) => sys.bind({ path: NEW }), makes(FileType.socket)),
  writer(
    'coredump',
    (sys) => sys.coredump({}),
    contains('/mnt/writer.core', '"name": "writer"'),
    (sys) => sys.chdir({ path: '/mnt' }),
  ),
];

export const OTHER_WRITERS: readonly Writer[] = [
  writer('open with O_TRUNC', (sys) => sys.open({ path: FILE, flags: O_TRUNC }), setsSize(0)),
  writer('pwrite', (sys) => sys.pwrite({ fd, offset: 100, data }), setsSize(107)),
  writer('lchflags', (sys) => sys.lchflags({ path: LINK, flags }), setsFlags(LINK)),
  writer('extattrSet', setAttribute, answers(getAttribute, 'ok')),
  writer(
    'extattrDelete',
    (sys) => sys.extattrDelete(ATTRIBUTE),
    answers(getAttribute, 'ENOATTR'),
    setAttribute,
  ),
  writer(
    'munmap',
    function* (sys) {
      yield* sys.munmap(yield* storeInMapping(sys));
    },
    contains(FILE, 'mapped'),
  ),
  writer('snapshot', (sys) => sys.snapshot({ path: NEW }), makes(FileType.regular)),
  writer(
    'adjustBlockCount',
    function* (sys) {
      yield* sys.adjustBlockCount({ file: yield* sys.getfh({ path: FILE }), delta: 8 });
    },
    status(FILE, ({ sectors }) => sectors, 16),
  ),
];
