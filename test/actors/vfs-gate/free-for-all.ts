/** Processes that make every kind of call at once, on a few names, while an operator interferes. */
import type { ErrorCode } from '../../../messages/errors';
import type { Program } from '../../../messages/bus/process';
import { Random } from '../../../messages/bus/random';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { FileType } from '../../../ufs/inode';
import { MODES, TestMachine } from '../../support/kernel';
import { errorOf, writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';

const { O_APPEND, O_CREAT, O_RDONLY, O_RDWR, O_TRUNC } = OpenFlag;
const volume = { device: '/dev/ada1', path: '/mnt' };

type Move = (sys: SystemCalls, random: Random) => Task<unknown>;

function anyPath(random: Random): string {
  const depth = random.pick([1, 1, 2, 2, 3]);
  return [volume.path, ...Array.from({ length: depth }, () => random.pick([...'abc']))].join('/');
}

const at = (random: Random) => ({ path: anyPath(random) });
const on = (random: Random) => ({ fd: random.between(3, 5) });
const size = (random: Random) => random.below(random.pick([600, 9000, 200_000]));
const attribute = (random: Random) => ({ ...at(random), space: 1, name: random.pick([...'xy']) });

function* reopen(sys: SystemCalls, random: Random): Task {
  yield* errorOf(sys.close(on(random)));
  const flags = random.pick([O_RDONLY, O_RDWR | O_CREAT, O_RDWR | O_CREAT | O_APPEND, O_TRUNC]);
  const fd = yield* sys.open({ ...at(random), flags });
  if (fd > 5) yield* sys.close({ fd });
}

const USER_MOVES: Record<string, Move> = {
  open: reopen,
  create: (sys, random) => writeFile(sys, anyPath(random), random.bytes(size(random))),
  write: (sys, random) => sys.write({ ...on(random), data: random.bytes(size(random)) }),
  pwrite: (sys, random) =>
    sys.pwrite({ ...on(random), offset: size(random), data: random.bytes(size(random)) }),
  read: (sys, random) => sys.pread({ ...on(random), offset: 0, length: size(random) }),
  ftruncate: (sys, random) => sys.ftruncate({ ...on(random), size: size(random) }),
  fsync: (sys, random) => sys.fsync(on(random)),
  fchmod: (sys, random) => sys.fchmod({ ...on(random), mode: 0o4777 }),
  truncate: (sys, random) => sys.truncate({ ...at(random), size: size(random) }),
  mkdir: (sys, random) => sys.mkdir({ ...at(random), mode: 0o777 }),
  rmdir: (sys, random) => sys.rmdir(at(random)),
  unlink: (sys, random) => sys.unlink(at(random)),
  link: (sys, random) => sys.link({ ...at(random), existing: anyPath(random) }),
  symlink: (sys, random) => sys.symlink({ ...at(random), target: anyPath(random) }),
  rename: (sys, random) => sys.rename({ ...at(random), target: anyPath(random) }),
  whiteout: (sys, random) => sys.mknod({ ...at(random), mode: FileType.whiteout, deviceNumber: 0 }),
  undelete: (sys, random) => sys.undelete(at(random)),
  chown: (sys, random) => sys.chown({ ...at(random), uid: random.below(3) }),
  revoke: (sys, random) => sys.revoke(at(random)),
  readdir: (sys, random) => sys.readdir(at(random)),
  chdir: (sys, random) => sys.chdir(at(random)),
  getcwd: (sys) => sys.getcwd({}),
  coredump: (sys) => sys.coredump({}),
  ktrace: (sys, random) => sys.ktrace(random.chance(0.2) ? at(random) : {}),
  extattrSet: (sys, random) =>
    sys.extattrSet({ ...attribute(random), value: random.bytes(random.below(3000)) }),
  extattrDelete: (sys, random) => sys.extattrDelete(attribute(random)),
  *pageout(sys, random) {
    const mapping = yield* sys.mmap({ ...on(random), offset: 0, length: 8192 });
    yield* errorOf(sys.store({ mapping, offset: random.below(4096), data: random.bytes(4096) }));
    yield* sys.munmap({ mapping });
  },
};

const snapshot = (random: Random) => ({ path: `/mnt/.snap/${random.below(2)}` });

const OPERATOR_MOVES: Record<string, Move> = {
  sync: (sys) => sys.sync({}),
  snapshot: (sys, random) => sys.snapshot(snapshot(random)),
  unlinkSnapshot: (sys, random) => sys.unlink(snapshot(random)),
  *openSnapshot(sys) {
    yield* sys.close({ fd: yield* sys.openSnapshot(volume) });
  },
  quotactl: (sys, random) =>
    sys.quotactl({ ...volume, command: random.pick(['on', 'off'] as const) }),
  setQuota: (sys) =>
    sys.quotactl({ ...volume, command: 'set', uid: 1, limits: { sectors: 200, inodes: 4 } }),
  *downgrade(sys, random) {
    const { options } = yield* sys.statfs(volume);
    const readOnly = { readOnly: true, force: random.chance(0.5) };
    yield* sys.mount({ ...volume, update: true, options: readOnly });
    yield* sys.mount({ ...volume, update: true, options: { async: options.async } });
  },
  *remount(sys, random) {
    const { options } = yield* sys.statfs(volume);
    yield* sys.unmount({ path: volume.path, force: random.chance(0.5) });
    yield* sys.mount({ ...volume, options: { async: options.async } });
  },
};

export interface Outcome {
  /** Each move with each answer that it got: `rename ENOENT`. */
  readonly answers: Set<`${string} ${ErrorCode | 'ok'}`>;
  readonly findings: string[];
}

/** A deadlock or a broken invariant is thrown. */
export function freeForAll(seed: number, moves: number): Outcome {
  const answers: Outcome['answers'] = new Set();
  const player = (
    uid: number,
    table: Record<string, Move>,
    count: number,
    pauseMicros: number,
  ): Program =>
    function* (sys, { scheduler }) {
      const random = new Random(1000 * seed + scheduler.current.pid);
      yield* sys.umask({ mask: 0 });
      yield* sys.setCredentials({ uid, gids: [0] });
      for (let turn = 0; turn < count; turn++) {
        const name = random.pick(Object.keys(table));
        answers.add(`${name} ${yield* errorOf(table[name](sys, random))}`);
        yield* scheduler.sleep(random.below(pauseMicros));
      }
    };
  const machine = new TestMachine({
    seed,
    cacheBytes: 128 * 1024,
    others: {
      [volume.path]: {
        mode: MODES[seed % MODES.length],
        sizeBytes: seed % 2 === 0 ? MEBIBYTE / 2 : 8 * MEBIBYTE,
        newfs: '-b 4096 -f 512 -i 8192',
      },
    },
  });
  machine.run((sys) => sys.chmod({ path: volume.path, mode: 0o777 }));
  machine.runAll([
    ...[0, 0, 0, 1, 2].map((uid) => player(uid, USER_MOVES, moves, 5000)),
    ...[0, 0].map((uid) => player(uid, OPERATOR_MOVES, moves / 30, 200_000)),
  ]);
  machine.halt();
  return { answers, findings: machine.check() };
}
