/** Long workloads of every kind of change, by processes that race for the same few names. */
import type { Random } from '../../../messages/bus/random';
import { noise, overwrite, pause, type Suite } from './suite';

interface Geometry {
  readonly disk: string;
  readonly blockBytes: number;
}

/** Both formats and byte orders, one group and many, and volumes small enough to fill. */
const GEOMETRIES: readonly Geometry[] = (
  [
    ['8m', 4096, '-f 512'],
    ['8m', 4096, '-f 512 -O1'],
    ['8m', 4096, '-f 4096 -c 256'],
    ['8m', 8192, '-f 1024'],
    ['8m', 8192, '-f 2048 -o space --check-hashes all'],
    ['8m', 8192, '-f 1024 -O1 --byte-order big'],
    ['8m', 16384, '-f 2048 --byte-order big --check-hashes all'],
    ['8m', 32768, '-f 4096'],
    ['2m', 4096, '-f 1024 -i 16384'],
  ] as const
).map(([size, blockBytes, flags]) => ({
  disk: `new:${size}:-U -b ${blockBytes} ${flags}`,
  blockBytes,
}));

/** How often each kind of command is given, out of a hundred. */
// prettier-ignore
const MIX = {
  create: 12, append: 8, overwrite: 6, truncate: 6, link: 4, symlink: 2, remove: 7, rename: 8,
  mkdir: 7, moveDirectory: 5, removeDirectory: 3, status: 2, attribute: 4, temporary: 1,
  fsync: 9, sync: 1, pause: 9, crowd: 1, flood: 1, snapshot: 1, churn: 1, crash: 1, recycle: 1,
} as const;
const KINDS = Object.entries(MIX).flatMap(([kind, share]) =>
  new Array<keyof typeof MIX>(share).fill(kind as keyof typeof MIX),
);

/** A directory needs a second chunk for three of the long ones. */
const NAMES = ['a', 'b', 'c', 'dd', 'eee', 'f'.repeat(40), 'g'.repeat(170), 'h'.repeat(170)];
/** More than the smallest fragment holds. */
const LONG_VALUE_BYTES = 600;
const MOST_DEPTH = 3;
const BACKGROUND_CHANCE = 0.3;
/**
 * The share of workloads that run on a disk whose writes often fail and are tried again. Such a disk
 * is given up after some dozens of writes, so these are short, and `recycle` far more often.
 */
const FLAKY_CHANCE = 0.15;
const FLAKY_RECYCLE_CHANCE = 0.5;
/** The share of workloads whose other orders are sampled too. That costs as much as the rest. */
const ORDERS_CHANCE = 0.25;
const USUAL_SIZE = 100;
/** The states of one write are alike, so fewer of each leave time for more workloads. */
const BREADTH = 12;

export const random: Suite = {
  size: USUAL_SIZE,
  isEndless: true,
  scenario(_, chance, syncerDelaySeconds) {
    const { disk, blockBytes } = chance.pick(GEOMETRIES);
    const writer = new CommandWriter(chance, blockBytes, syncerDelaySeconds);
    if (chance.chance(FLAKY_CHANCE)) {
      const commands = Array.from({ length: chance.between(6, 14) }, () =>
        chance.chance(FLAKY_RECYCLE_CHANCE) ? writer.recycle() : writer.next(),
      );
      return { setup: [], commands, disk, breadth: BREADTH, faults: ['flaky-writes'] };
    }
    const commands = Array.from({ length: chance.between(20, 70) }, () => writer.next());
    return {
      setup: [],
      commands,
      disk,
      breadth: BREADTH,
      skipsOrders: !chance.chance(ORDERS_CHANCE),
    };
  },
};

/** It keeps only a rough idea of what exists. A command that fails is part of the test. */
class CommandWriter implements Record<keyof typeof MIX, () => string> {
  private files: string[] = [];
  private directories: string[] = ['.'];
  private hasSnapshot = false;

  constructor(
    private readonly random: Random,
    private readonly blockBytes: number,
    private readonly syncerDelaySeconds: number,
  ) {}

  next(): string {
    const kind = this.random.pick(KINDS);
    const isJob = kind !== 'crash' && (kind === 'churn' || this.random.chance(BACKGROUND_CHANCE));
    return `${this[kind]()}${isJob ? ' &' : ''}`;
  }

  create(): string {
    const path = this.newFile();
    return this.random.chance(0.15) ? `touch ${path}` : `${noise(this.size())} > ${path}`;
  }

  append(): string {
    return `${noise(this.size())} >> ${this.file()}`;
  }

  /** Often past the end, and now and then under the double indirect block. */
  overwrite(): string {
    const bytes = this.size();
    return overwrite(this.file(), bytes, Math.floor(this.offset() / bytes));
  }

  truncate(): string {
    return `truncate -s ${this.random.chance(0.3) ? 0 : this.offset()} ${this.file()}`;
  }

  link(): string {
    return `ln ${this.file()} ${this.newFile()}`;
  }

  symlink(): string {
    return `ln -s ${'./'.repeat(this.random.pick([0, 70]))}nowhere ${this.place()}.link`;
  }

  remove(): string {
    return `rm ${this.forget(this.file())}`;
  }

  rename(): string {
    const from = this.forget(this.file());
    return `syscall rename ${from} ${this.random.chance(0.4) ? this.file() : this.newFile()}`;
  }

  mkdir(): string {
    const path = `${this.place()}.d`;
    if (path.split('/').length <= MOST_DEPTH + 1) this.directories.push(path);
    return `mkdir ${path}`;
  }

  moveDirectory(): string {
    const from = this.subdirectory();
    const to = this.random.chance(0.2) ? this.subdirectory() : `${this.place()}.d`;
    const moved = (path: string): string =>
      isWithin(path, from) ? to + path.slice(from.length) : path;
    if (!isWithin(to, from) && !this.directories.includes(to)) {
      this.files = this.files.map(moved);
      this.directories = this.directories.map(moved);
    }
    return `syscall rename ${from} ${to}`;
  }

  removeDirectory(): string {
    return `rm -r ${this.forget(this.subdirectory())}`;
  }

  status(): string {
    const command = this.random.pick(['chmod 600', 'chmod 755', 'chown 7:9', 'chflags nodump']);
    return `${command} ${this.file()}`;
  }

  attribute(): string {
    const name = `user ${this.random.pick(['p', 'q'])}`;
    const path = this.random.chance(0.2) ? this.random.pick(this.directories) : this.file();
    if (this.random.chance(0.3)) return `rmextattr ${name} ${path}`;
    if (this.random.chance(0.3))
      return `setextattr ${name} ${'v'.repeat(LONG_VALUE_BYTES)} ${path}`;
    return `setextattr ${name} value${this.random.below(1000)} ${path}`;
  }

  /** A file that is written after it has lost its name. */
  temporary(): string {
    const path = this.forget(this.file());
    return `syscall open ${path} O_RDWR : unlink ${path} : write 0 nameless : fsync 0`;
  }

  fsync(): string {
    return `fsync ${this.random.chance(0.25) ? this.random.pick(this.directories) : this.file()}`;
  }

  sync(): string {
    return 'sync';
  }

  pause(): string {
    return pause(this.random, this.syncerDelaySeconds);
  }

  /** Enough files to need another block of inodes, and another fragment of their directory. */
  crowd(): string {
    const stem = `${this.random.pick(this.directories)}/${'n'.repeat(this.random.between(1, 40))}`;
    return `touch ${Array.from({ length: 24 }, (_, index) => stem + String(index)).join(' ')}`;
  }

  /** Enough data to crowd a small cache. */
  flood(): string {
    return `${noise(this.random.between(300, 700) * 1024)} > ${this.newFile()}`;
  }

  snapshot(): string {
    const path = `snapshot${this.random.below(2)}`;
    const isRemoval = this.hasSnapshot && this.random.chance(0.4);
    this.hasSnapshot = true;
    return isRemoval ? `rm -f ${path}` : `mksnap_ffs ${path}`;
  }

  churn(): string {
    return `workload churn . --ops ${this.random.between(5, 25)} --seed ${this.random.below(1e6)}`;
  }

  /** The commands that follow run beside the background check. */
  crash(): string {
    return 'crash; boot; sleep 60';
  }

  /** A block is freed and given to another file while its first write is still with the disk. */
  recycle(): string {
    const directory = this.random.pick(this.directories);
    const [brief, heir] = [`${directory}/brief`, `${directory}/${this.random.pick(NAMES)}.heir`];
    const data = noise(this.size());
    this.files.push(heir);
    const moment = `sleep ${this.random.between(1, 20) / 10_000}`;
    return `${data} > ${brief}; sync & ${moment}; rm ${brief}; ${data} > ${heir}; fsync ${heir}`;
  }

  private place(): string {
    return `${this.random.pick(this.directories)}/${this.random.pick(NAMES)}`;
  }

  private newFile(): string {
    const path = this.place();
    this.files.push(path);
    return path;
  }

  /** Recent files are the likeliest, since their changes are still pending. */
  private file(): string {
    if (this.files.length === 0) return this.newFile();
    return this.random.pick(this.random.chance(0.6) ? this.files.slice(-3) : this.files);
  }

  private subdirectory(): string {
    return this.directories.length > 1 ? this.random.pick(this.directories.slice(1)) : './a.d';
  }

  private forget(path: string): string {
    this.files = this.files.filter((other) => !isWithin(other, path));
    this.directories = this.directories.filter((other) => !isWithin(other, path));
    return path;
  }

  private size(): number {
    const { random, blockBytes } = this;
    return random.between(1, random.chance(0.75) ? blockBytes / 2 : 3 * blockBytes);
  }

  private offset(): number {
    const { random, blockBytes } = this;
    const firstBlock = random.pick([
      0,
      0,
      0,
      0,
      11,
      11,
      13,
      10 + blockBytes / 8,
      10 + blockBytes / 4,
    ]);
    return firstBlock * blockBytes + random.below(random.pick([0.5, 3]) * blockBytes);
  }
}

function isWithin(path: string, directory: string): boolean {
  return path === directory || path.startsWith(`${directory}/`);
}
