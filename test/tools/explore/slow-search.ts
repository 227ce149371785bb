/**
 * A second opinion on which trees a crash can leave, which shares no code with the explorer. It
 * drives the real kernel: after each call, it writes any one dirty buffer, and recurses.
 */
import { createHash } from 'node:crypto';
import {
  boot,
  DISK_MODELS,
  type DiskStore,
  type DiskWrite,
  explore,
  type FileSystem,
  makeImage,
  type ModelName,
  type System,
} from 'bgfsck';
import { Random } from '../../../messages/bus/random';
import { isDirectory, ROOT_INODE } from '../../../ufs/inode';
import { readBytes } from '../../../ufs/medium';
import { VolumeReader } from '../../../ufs/reader';

const DEVICE = '/dev/ada0p2';
const FRAGMENT_BYTES = 512;

/** No time passes, so that two orders that come to the same thing come to the same bytes. */
const TIMELESS = {
  cpu: { processors: 1, systemCallMicros: 0, microsPerKilobyte: 0, microsPerRecord: 0 },
  diskModel: { ...DISK_MODELS.ssd, commandMicros: 0, bytesPerSecond: Infinity },
};

export type Call = [name: keyof typeof CALLS, ...words: string[]];

function withFile(fs: FileSystem, path: string, flags: string, use: (fd: number) => void) {
  const fd = fs.openSync(path, flags);
  use(fd);
  fs.closeSync(fd);
}

/** Each makes one change. */
const CALLS = {
  create: (fs: FileSystem, path: string) => withFile(fs, path, 'wx', () => {}),
  append: (fs: FileSystem, path: string, letter: string, count: string) =>
    withFile(fs, path, 'r+', (fd) =>
      fs.writeSync(fd, letter.repeat(+count), fs.fstatSync(fd).size),
    ),
  overwrite: (fs: FileSystem, path: string, letter: string, count: string) =>
    withFile(fs, path, 'r+', (fd) => fs.writeSync(fd, letter.repeat(+count), 0)),
  truncate: (fs: FileSystem, path: string, size: string) => fs.truncateSync(path, +size),
  rename: (fs: FileSystem, from: string, to: string) => fs.renameSync(from, to),
  link: (fs: FileSystem, from: string, to: string) => fs.linkSync(from, to),
  unlink: (fs: FileSystem, path: string) => fs.unlinkSync(path),
  mkdir: (fs: FileSystem, path: string) => fs.mkdirSync(path),
  rmdir: (fs: FileSystem, path: string) => fs.rmdirSync(path),
  chmod: (fs: FileSystem, path: string) => fs.chmodSync(path, 0o700),
  fsync: (fs: FileSystem, path: string) => withFile(fs, path, 'r', (fd) => fs.fsyncSync(fd)),
};

function perform(fs: FileSystem, [name, ...words]: Call) {
  (CALLS[name] as (fs: FileSystem, ...words: string[]) => void)(fs, ...words);
}

/** A call that had to wait for a read could be overtaken by a write, and the search tries no such write. */
function fillCache(fs: FileSystem) {
  for (const path of ['/', '/d']) fs.readdirSync(path);
  for (const path of ['/a', '/d/b']) fs.readFileSync(path);
}

function startingDisk(fstab: string | undefined): DiskStore {
  const disks = { [DEVICE]: makeImage('1m', `-U -b 4096 -f ${FRAGMENT_BYTES}`) };
  const system = boot({ ...TIMELESS, fstab, disks });
  system.fs.mkdirSync('/d');
  system.fs.writeFileSync('/a', 'a'.repeat(700));
  system.fs.writeFileSync('/d/b', 'b'.repeat(100));
  system.halt();
  return system.forkDisks()[DEVICE];
}

/** So many calls that all succeed. */
export function callsFor(seed: number, count: number): Call[] {
  const random = new Random(seed);
  const { fs } = boot({ disks: { [DEVICE]: startingDisk(undefined) } });
  const file = () => random.pick(['/a', '/a', '/d/b', '/n', '/n', '/d/n']);
  const directory = () => random.pick(['/d', '/m', '/d/m']);
  const calls: Call[] = [];
  while (calls.length < count) {
    const letter = 'pqrstuvw'[calls.length];
    const call = random.pick<Call>([
      ['create', file()],
      ['append', file(), letter, random.pick(['10', '600'])],
      ['append', file(), letter, '10'],
      ['overwrite', file(), letter, random.pick(['10', '600'])],
      ['truncate', file(), random.pick(['0', '50'])],
      ['rename', file(), file()],
      ['rename', file(), file()],
      ['rename', directory(), directory()],
      ['link', file(), file()],
      ['unlink', file()],
      ['mkdir', directory()],
      ['rmdir', directory()],
      ['chmod', file()],
      ['fsync', random.pick([file(), file(), '/', directory()])],
    ]);
    try {
      perform(fs, call);
      calls.push(call);
    } catch (error) {
      if (!(error as { code?: string }).code) throw error;
    }
  }
  return calls;
}

/** A directory that a crash leaves with two names is listed under both. */
function listing(disk: DiskStore): string {
  const reader = new VolumeReader(disk);
  function show(number: number): string {
    const file = reader.inode(number);
    if (isDirectory(file)) {
      const entries = reader.entries(file).filter(({ name }) => !name.startsWith('.'));
      return `(${entries
        .map(({ name, inode }) => name + show(inode))
        .sort()
        .join(' ')})`;
    }
    const text = Buffer.from(reader.contents(file)).toString('latin1').replaceAll('\0', '_');
    return `:${(file.mode & 0o777).toString(8)}=${text.replace(/(.)\1*/g, (run) => run[0] + run.length)}`;
  }
  return show(ROOT_INODE);
}

/** Each is the number of calls that had returned, and the files. */
export async function treesByExplorer(calls: Call[], model: ModelName, fstab?: string) {
  const trees: string[] = [];
  const { exhaustive, violations } = await explore({
    ...TIMELESS,
    fstab,
    model,
    disks: { [DEVICE]: startingDisk(fstab) },
    workload({ fs }, mark) {
      fillCache(fs);
      for (const call of calls) {
        perform(fs, call);
        mark('returned');
      }
    },
    checks: {
      list: ({ disks, marks }) => void trees.push(`${marks.length} ${listing(disks[DEVICE])}`),
    },
  });
  return { exhaustive, violations, trees: [...new Set(trees)].sort() };
}

/** A move is the address of a buffer to write, or `next` for the next call. */
type Move = number | 'next';

export function treesBySlowSearch(calls: Call[], fstab?: string): string[] {
  const start = startingDisk(fstab);
  const trees = new Set<string>();
  const visited = new Set<string>();

  function see(disk: DiskStore, returned: number[]) {
    const files = listing(disk);
    for (const count of returned) trees.add(`${count} ${files}`);
  }

  /** `machine` has made all the moves but the last. `dirty` are the buffers that were dirty then. */
  function search(machine: Machine, moves: Move[], dirty: Set<number>) {
    const disk = machine.disk();
    const move = moves[moves.length - 1];
    const writes = machine.watch(move, dirty);
    const { done } = machine;
    // The caller may not yet have heard that the last call has returned.
    const returned = [done - 1, done];
    for (const write of writes) {
      const during = move === 'next' ? [done - 1] : returned;
      for (const torn of tears(disk, write)) see(torn, during);
      disk.write(write.offset, write.data);
      see(disk, during);
    }
    see(disk, returned);

    const next: Move[] = [...dirty].sort((a, b) => a - b);
    if (done < calls.length) next.push('next');
    const key = `${done} ${digest(disk)} ${next}`;
    if (visited.has(key)) return;
    visited.add(key);
    for (const [at, each] of next.entries()) {
      const own = at === 0 ? machine : new Machine(start, fstab, calls, moves);
      search(own, [...moves, each], new Set(dirty));
    }
  }

  search(new Machine(start, fstab, calls, []), ['next'], new Set());
  return [...trees].sort();
}

class Machine {
  done = 0;
  private readonly system: System;
  private onWrite: ((write: DiskWrite) => void) | undefined;

  constructor(
    start: DiskStore,
    fstab: string | undefined,
    private readonly calls: Call[],
    moves: Move[],
  ) {
    const watcher = { queued: () => {}, completed: (write: DiskWrite) => this.onWrite?.(write) };
    this.system = boot({ ...TIMELESS, fstab, disks: { [DEVICE]: start }, watcher });
    fillCache(this.system.fs);
    for (const move of moves) this.make(move);
  }

  disk(): DiskStore {
    return this.system.forkDisks()[DEVICE];
  }

  /** Makes a move, keeps `dirty` up to date, and returns the writes that were made. */
  watch(move: Move, dirty: Set<number>): DiskWrite[] {
    const writes: DiskWrite[] = [];
    this.onWrite = (write) => writes.push(write);
    if (move !== 'next') dirty.delete(move);
    const watching = this.system.trace.subscribe((event) => {
      if (event.type === 'disk.write') dirty.delete(event.offset / FRAGMENT_BYTES);
      else if (event.type === 'cache.discard') dirty.delete(event.address);
      else if (event.type === 'cache.rewrite') dirty.add(event.address);
      else if (event.type === 'cache.release' && event.dirty) dirty.add(event.address);
    });
    this.make(move);
    watching.unsubscribe();
    return writes;
  }

  private make(move: Move) {
    const { system, done } = this;
    system.run(function* (_, { connect, random }) {
      // A new file's generation number is not to depend on the writes so far.
      if (move === 'next') Object.assign(random, new Random(done));
      else yield* connect('buffer-cache').write({ device: DEVICE, addresses: [move] });
    });
    if (move === 'next') perform(system.fs, this.calls[this.done++]);
  }
}

/** The disk with each proper subset of the sectors that a write changes. */
function* tears(disk: DiskStore, { offset, data }: DiskWrite) {
  const changed: number[] = [];
  for (let at = 0; at < data.length; at += 512) {
    if (Buffer.compare(readBytes(disk, offset + at, 512), data.subarray(at, at + 512)))
      changed.push(at);
  }
  for (let subset = 1; subset < 2 ** changed.length - 1; subset++) {
    const torn = disk.fork();
    for (const [bit, at] of changed.entries()) {
      if ((subset >> bit) & 1) torn.write(offset + at, data.subarray(at, at + 512));
    }
    yield torn;
  }
}

const pageDigests = new WeakMap<Uint8Array, string>();

function digest(disk: DiskStore): string {
  const hash = createHash('md5');
  for (let number = 0; number < disk.sizeBytes / 4096; number++) {
    const page = disk.page(number);
    if (!page) continue;
    if (!pageDigests.has(page)) pageDigests.set(page, createHash('md5').update(page).digest('hex'));
    hash.update(`${number}${pageDigests.get(page)}`);
  }
  return hash.digest('hex');
}
