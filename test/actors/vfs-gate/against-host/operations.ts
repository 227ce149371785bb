/** Random calls, and how to make one so that its answer can be compared. */
import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { isSystemError } from '../../../../messages/errors';
import type { FileStatus } from '../../../../messages/files';
import { Random } from '../../../../messages/bus/random';
import { OpenFlag, type SystemCalls } from '../../../../messages/system-calls';
import type { Task } from '../../../../messages/bus/task';
import { FileType, fileType } from '../../../../ufs/inode';
import { namesIn, readFile, writeFile } from '../../../support/programs';

const { O_APPEND, O_CREAT, O_DIRECTORY, O_EXCL, O_NOFOLLOW } = OpenFlag;
const { O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY } = OpenFlag;
const SLOTS = 3;
const NAMES = ['a', 'b', 'c', 'é☃', 'l'.repeat(200), 'm'.repeat(255)];
const LINK_TARGETS = ['a', 'b', 'a/b', '.', 'c/.', `${'./'.repeat(80)}a`];
const OPEN_FLAGS = [
  ...[O_RDONLY, O_WRONLY, O_RDWR, O_RDWR | O_TRUNC, O_RDWR | O_APPEND],
  ...[O_RDWR | O_CREAT, O_WRONLY | O_CREAT | O_TRUNC, O_RDWR | O_CREAT | O_EXCL],
  ...[O_RDWR | O_CREAT | O_APPEND, O_RDWR | O_NOFOLLOW, O_RDONLY | O_DIRECTORY],
];

/** The descriptors that one side has open. A new one takes the place of the one in its slot. */
export type Slots = ({ fd: number; flags: number } | undefined)[];

/** A call's arguments. Each call reads those that it needs. */
export interface Arguments {
  readonly path: string;
  readonly other: string;
  readonly slot: number;
  readonly flags: number;
  readonly mode: number;
  readonly offset: number;
  readonly length: number;
  readonly target: string;
}

type Step = (sys: SystemCalls, args: Arguments, slots: Slots) => Task<unknown>;
type DescriptorStep = (sys: SystemCalls, args: Arguments, fd: number) => Task<unknown>;

function onSlot(step: DescriptorStep, unless = 0): Step {
  return function* (sys, args, slots) {
    const open = slots[args.slot];
    return open && (open.flags & unless) === 0 ? yield* step(sys, args, open.fd) : 'not made';
  };
}

function dataFor({ offset, length }: Arguments): Uint8Array {
  return new Random(offset).bytes(length);
}

function* digest(task: Task<Uint8Array>): Task<string> {
  const data = yield* task;
  return `${data.length} bytes, ${createHash('md5').update(data).digest('hex')}`;
}

function* comparable(task: Task<FileStatus>): Task<string> {
  const { mode, size, links } = yield* task;
  if (fileType(mode) === FileType.directory) return `mode ${mode.toString(8)}`;
  const known = fileType(mode) === FileType.symlink ? FileType.symlink : mode;
  return `mode ${known.toString(8)}, size ${size}, links ${links}`;
}

export function* closeSlot(sys: SystemCalls, slot: number, slots: Slots): Task {
  const open = slots[slot];
  slots[slot] = undefined;
  if (open) yield* sys.close({ fd: open.fd });
}

const STEPS = {
  *open(sys, { path, flags, mode, slot }, slots) {
    const fd = yield* sys.open({ path, flags, mode });
    yield* closeSlot(sys, slot, slots);
    slots[slot] = { fd, flags };
  },
  close: (sys, { slot }, slots) => closeSlot(sys, slot, slots),
  create: (sys, { other }) => writeFile(sys, other),
  write: onSlot((sys, args, fd) => sys.write({ fd, data: dataFor(args) })),
  pwrite: onSlot(
    (sys, args, fd) => sys.pwrite({ fd, offset: args.offset, data: dataFor(args) }),
    O_APPEND,
  ),
  read: onSlot((sys, { length }, fd) => digest(sys.read({ fd, length }))),
  pread: onSlot((sys, { offset, length }, fd) => digest(sys.pread({ fd, offset, length }))),
  ftruncate: onSlot((sys, { offset }, fd) => sys.ftruncate({ fd, size: offset })),
  fsync: onSlot((sys, _, fd) => sys.fsync({ fd })),
  fstat: onSlot((sys, _, fd) => comparable(sys.fstat({ fd }))),
  truncate: (sys, { path, offset }) => sys.truncate({ path, size: offset }),
  stat: (sys, { path }) => comparable(sys.stat({ path })),
  readdir: (sys, { path }) => namesIn(sys, path),
  readlink: (sys, { path }) => sys.readlink({ path }),
  link: (sys, { path, other }) => sys.link({ existing: path, path: other, follow: false }),
  symlink: (sys, { other, target }) => sys.symlink({ path: other, target }),
  unlink: (sys, { path }) => sys.unlink({ path }),
  rename: (sys, { path, other }) => sys.rename({ path, target: other }),
  mkdir: (sys, { other, mode }) => sys.mkdir({ path: other, mode }),
  rmdir: (sys, { path }) => sys.rmdir({ path }),
  chmod: (sys, { path, mode }) => sys.chmod({ path, mode }),
  *utimes(sys, { path, offset }) {
    yield* sys.utimes({ path, mtime: { seconds: offset, nanoseconds: 0 } });
    return (yield* sys.stat({ path })).mtime.seconds;
  },
} satisfies Record<string, Step>;

export type CallName = keyof typeof STEPS;
/** What happens to our side alone, and must change no answer. */
export type Interlude = 'sync' | 'pause' | 'remount';

/** The call's result, or the name of its error. */
export function* answerTo(
  call: CallName,
  sys: SystemCalls,
  args: Arguments,
  slots: Slots,
): Task<unknown> {
  try {
    return yield* (STEPS[call] as Step)(sys, args, slots);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    return error.code;
  }
}

/** Every path beneath a directory, with all that is compared of it. */
export function* describeTree(sys: SystemCalls, directory = '.'): Task<string[]> {
  const lines: string[] = [];
  for (const name of yield* namesIn(sys, directory)) {
    const path = `${directory}/${name}`;
    const type = fileType((yield* sys.lstat({ path })).mode);
    lines.push(`${path}: ${yield* comparable(sys.lstat({ path }))}`);
    if (type === FileType.directory) lines.push(...(yield* describeTree(sys, path)));
    else if (type === FileType.symlink) lines.push(yield* sys.readlink({ path }));
    else lines.push(yield* digest(readFile(sys, path)));
  }
  return lines;
}

/** A path, in terms of those that exist when its turn comes: random names would seldom meet. */
export interface PathChoice {
  readonly from: 'file' | 'directory' | 'anything';
  readonly index: number;
  readonly child: string | undefined;
}

export interface Operation extends Omit<Arguments, 'path' | 'other'> {
  readonly call: CallName | Interlude;
  readonly path: PathChoice;
  readonly other: PathChoice;
}

function weighted<Value>(...choices: [number, fc.Arbitrary<Value>][]): fc.Arbitrary<Value> {
  return fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
}

const name = fc.constantFrom(...NAMES);
const choice = (from: PathChoice['from'], child: fc.Arbitrary<string | undefined>) =>
  fc.record<PathChoice>({ from: fc.constant(from), index: fc.nat(63), child });
const oldPath = (from: PathChoice['from']) => choice(from, fc.constant(undefined));
const newPath = choice('directory', name);
const oddPath = choice('anything', name);
/** Sizes at and about the edges of fragments and blocks, and of the direct and indirect pointers. */
const nearEdge = (...edges: number[]) =>
  fc.tuple(fc.constantFrom(...edges), fc.integer({ min: -1, max: 1 })).map(([a, b]) => a + b);

export const operation: fc.Arbitrary<Operation> = fc.record({
  call: weighted<Operation['call']>(
    [10, fc.constantFrom(...(Object.keys(STEPS) as CallName[]))],
    [10, fc.constantFrom('open', 'write', 'pwrite', 'create', 'mkdir', 'rename')],
    [1, fc.constantFrom('sync', 'pause', 'remount')],
  ),
  path: weighted([4, oldPath('file')], [4, oldPath('anything')], [2, newPath], [1, oddPath]),
  other: weighted([6, newPath], [3, oldPath('anything')], [1, oddPath]),
  slot: fc.nat(SLOTS - 1),
  flags: fc.constantFrom(...OPEN_FLAGS),
  mode: fc.constantFrom(0o700, 0o755, 0o741),
  offset: weighted(
    [8, fc.nat(9000)],
    [8, nearEdge(512, 4096, 32_768, 49_152, 393_216)],
    [1, nearEdge(2_146_304, 4_243_456)],
  ),
  length: weighted([2, fc.integer({ min: 1, max: 5000 })], [1, nearEdge(4096, 32_768, 150_000)]),
  target: fc.constantFrom(...LINK_TARGETS),
});
