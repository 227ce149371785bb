/**
 * Random calls on a few shared names. Unlike `churn` it keeps no model, so several at once collide
 * all the time: they rename into directories that are being removed, and write what is unlinked.
 */
import type { Program } from '../../messages/bus/process';
import { Random } from '../../messages/bus/random';
import { OpenFlag, type SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import { errorOf } from './programs';

const { O_CREAT, O_RDWR, O_RDONLY } = OpenFlag;
const LONG = 'n'.repeat(200);

/** What a healthy volume never answers. */
const NEVER = ['EIO', 'EROFS', 'ESTALE', 'EBADF'];

export function mayhem(seed: number, operations: number, top = '/m'): Program {
  return function* (sys, { scheduler }) {
    const random = new Random(seed);
    yield* errorOf(sys.mkdir({ path: top, mode: 0o755 }));
    const { blockBytes } = yield* sys.statfs({ path: '/' });
    const calls = callsOf(sys, random, top, blockBytes);
    for (let done = 0; done < operations; done++) {
      const outcome = yield* errorOf(random.pick(calls)());
      if (NEVER.includes(outcome)) throw new Error(`seed ${seed}, operation ${done}: ${outcome}`);
      yield* scheduler.sleep(random.below(30_000));
    }
  };
}

function callsOf(sys: SystemCalls, random: Random, top: string, blockBytes: number) {
  const below = (depth: number) =>
    top + Array.from({ length: depth }, () => `/${random.pick(['a', 'b', 'c'])}`).join('');
  const directory = () => below(random.between(1, 3));
  const file = () =>
    `${below(random.below(3))}/${random.pick(['f', 'g', `${LONG}${random.below(6)}`])}`;
  const size = () => random.below(random.pick([100, blockBytes, 3 * blockBytes]));
  const offset = () =>
    random.pick([0, 0, 0, 11, 12, 14, 12 + blockBytes / 4]) * blockBytes + size();
  const held: number[] = [];

  function* onFile(use: (fd: number) => Task<unknown>) {
    const fd = yield* sys.open({ path: file(), flags: O_RDWR | O_CREAT, mode: 0o644 });
    try {
      yield* use(fd);
    } finally {
      yield* sys.close({ fd });
    }
  }
  function* append(fd: number) {
    yield* sys.lseek({ fd, offset: 0, whence: 'end' });
    yield* sys.write({ fd, data: random.bytes(size()) });
  }
  function* hold() {
    held.push(
      yield* sys.open({ path: random.chance(0.7) ? file() : directory(), flags: O_RDONLY }),
    );
    if (held.length > 3) yield* sys.close({ fd: held.shift()! });
  }
  function* clear(path: string): Task {
    for (const { name, kind } of yield* sys.readdir({ path })) {
      yield* kind === 4 ? clear(`${path}/${name}`) : sys.unlink({ path: `${path}/${name}` });
    }
    yield* sys.rmdir({ path });
  }
  const attribute = () => ({ path: file(), space: 1, name: random.pick(['x', 'y']) });
  const makeDirectory = () => sys.mkdir({ path: directory(), mode: 0o755 });

  return [
    makeDirectory,
    makeDirectory,
    makeDirectory,
    () => sys.rmdir({ path: directory() }),
    () => clear(below(random.between(2, 3))),
    () => sys.rename({ path: directory(), target: directory() }),
    () => sys.rename({ path: directory(), target: directory() }),
    () => sys.rename({ path: file(), target: file() }),
    () => sys.link({ existing: file(), path: file() }),
    () => sys.unlink({ path: file() }),
    () => sys.unlink({ path: file() }),
    () => sys.symlink({ path: `${directory()}/s`, target: 'x'.repeat(random.between(1, 200)) }),
    () => onFile(append),
    () => onFile(append),
    () => onFile((fd) => sys.pwrite({ fd, offset: offset(), data: random.bytes(size()) })),
    () => onFile((fd) => sys.pread({ fd, offset: offset(), length: size() })),
    () => onFile((fd) => sys.ftruncate({ fd, size: random.chance(0.3) ? 0 : offset() })),
    () => onFile((fd) => (random.chance(0.3) ? sys.fsync({ fd }) : append(fd))),
    () => sys.extattrSet({ ...attribute(), value: random.bytes(size() >> 1) }),
    () => sys.extattrDelete(attribute()),
    hold,
  ];
}
