/** dd. It also stands in for /dev/random, with bytes from the machine's seeded generator. */
import { isSystemError } from '../../../messages/errors';
import { STANDARD_OUTPUT } from '../../../messages/bus/process';
import { MICROS_PER_SECOND } from '../../../messages/bus/scheduler';
import { OpenFlag } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { concatBytes, isZero, SECTOR_BYTES } from '../../../ufs/bytes';
import { FileType, fileType } from '../../../ufs/inode';
import { readAt, STANDARD_INPUT, withFile } from '../libc/io';
import { CommandError, parseSize, UsageError } from '../shell/arguments';
import { about, type Command, type Invocation } from '../shell/command';

const LARGEST_BLOCK_BYTES = 2 ** 28;
const OPERAND = /^(if|of|bs|count|skip|iseek|seek|oseek|conv|oflag|status)=(.+)$/s;
const CHOICES: Record<string, readonly string[]> = {
  conv: ['notrunc', 'sparse', 'sync', 'fsync', 'noerror'],
  oflag: ['sync', 'fsync'],
  status: ['none', 'noxfer'],
};

interface Plan {
  readonly input: string | undefined;
  readonly output: string | undefined;
  readonly blockBytes: number;
  readonly count: number;
  readonly skip: number;
  readonly seek: number;
  /** Such as `conv=sync`. */
  readonly choices: ReadonlySet<string>;
}

/** Gives undefined for a block that cannot be read, and no bytes at the end. */
type Source = (block: number) => Task<Uint8Array | undefined>;

export const dd: Command = {
  usage: '[if=FILE] [of=FILE] [bs=N] [count=N] [skip=N] [seek=N] [conv=...] [status=none]',
  summary:
    'Copies blocks. /dev/zero gives zeros, and /dev/random bytes that the seed decides.\n' +
    'conv takes notrunc, sparse, sync, fsync and noerror; oflag=sync makes writes synchronous.',
  run(call) {
    const { sys, kernel } = call;
    const plan = parsePlan(call.args);
    const { input, blockBytes } = plan;
    if (/^\/dev\/u?random$/.test(input ?? '')) {
      return copyFrom(call, plan, function* () {
        return kernel.random.bytes(blockBytes);
      });
    }
    const copyFile = (fd: number): Task =>
      copyFrom(call, plan, (block) => readBlock(call, plan, fd, block));
    if (input === undefined) return copyFile(STANDARD_INPUT);
    return about(input, withFile(sys, { path: input, flags: OpenFlag.O_RDONLY }, copyFile));
  },
};

function parsePlan(args: readonly string[]): Plan {
  const given = new Map<string, string>();
  const choices = new Set<string>();
  for (const word of args) {
    const parts = OPERAND.exec(word);
    if (!parts) throw new UsageError(`unknown operand ${word}`);
    const [, name, value] = parts;
    given.set(name, value);
    for (const choice of name in CHOICES ? value.split(',') : []) {
      if (!CHOICES[name].includes(choice)) throw new CommandError(`unknown ${name} ${choice}`);
      choices.add(`${name}=${choice}`);
    }
  }
  const blockBytes = parseProduct(given.get('bs') ?? '1b');
  if (blockBytes < 1 || blockBytes > LARGEST_BLOCK_BYTES)
    throw new CommandError('bs must be between 1 and 256m');
  const count = given.get('count');
  return {
    input: given.get('if'),
    output: given.get('of'),
    blockBytes,
    count: count === undefined ? Infinity : parseProduct(count),
    skip: parseProduct(given.get('skip') ?? given.get('iseek') ?? '0'),
    seek: parseProduct(given.get('seek') ?? given.get('oseek') ?? '0'),
    choices,
  };
}

/** `2x4k`. To dd, `b` means sectors. */
function parseProduct(text: string): number {
  const factors = text
    .split('x')
    .map((factor) => parseSize(factor) * (/\db$/i.test(factor) ? SECTOR_BYTES : 1));
  return factors.reduce((product, factor) => product * factor);
}

function* readBlock(call: Invocation, plan: Plan, fd: number, block: number): ReturnType<Source> {
  const { input = 'stdin', skip, blockBytes, choices } = plan;
  const offset = (skip + block) * blockBytes;
  try {
    return yield* readAt(call.sys, fd, offset, blockBytes);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    const { size } = yield* call.sys.fstat({ fd });
    const goesOn = choices.has('conv=noerror') && error.code === 'EIO' && offset < size;
    if (!goesOn) throw new CommandError(`${input}: ${error.message}`);
    yield* call.note(`dd: ${input}: ${error.message} at byte ${offset}`);
    return undefined;
  }
}

function copyFrom(call: Invocation, plan: Plan, source: Source): Task {
  const { output: path, choices } = plan;
  const copy = (fd: number): Task => new Transfer(call, plan, fd).run(source);
  if (path === undefined) return copy(STANDARD_OUTPUT);
  const truncates = plan.seek === 0 && !choices.has('conv=notrunc');
  const isSynchronous = choices.has('oflag=sync') || choices.has('oflag=fsync');
  const flags =
    OpenFlag.O_WRONLY |
    OpenFlag.O_CREAT |
    (truncates ? OpenFlag.O_TRUNC : 0) |
    (isSynchronous ? OpenFlag.O_SYNC : 0);
  return about(path, withFile(call.sys, { path, flags }, copy));
}

class Transfer {
  /** Whole and partial records. */
  private readonly records = { in: [0, 0], out: [0, 0] };
  private bytes = 0;

  constructor(
    private readonly call: Invocation,
    private readonly plan: Plan,
    private readonly fd: number,
  ) {}

  /** The totals are printed even if the volume fills, since that is often the purpose. */
  *run(source: Source): Task {
    const { call, plan } = this;
    const start = call.kernel.clock.micros;
    try {
      yield* this.copy(source);
    } catch (error) {
      if (!isSystemError(error)) throw error;
      yield* call.fail(`${plan.output ?? 'stdout'}: ${error.message}`);
    }
    if (plan.choices.has('status=none')) return;
    for (const [side, counts] of Object.entries(this.records))
      yield* call.note(`${counts.join('+')} records ${side}`);
    if (plan.choices.has('status=noxfer')) return;
    const seconds = Math.max(call.kernel.clock.micros - start, 1) / MICROS_PER_SECOND;
    const rate = Math.round(this.bytes / seconds);
    yield* call.note(
      `${this.bytes} bytes transferred in ${seconds.toFixed(6)} secs (${rate} bytes/sec)`,
    );
  }

  private *copy(source: Source): Task {
    const { fd } = this;
    const { sys } = this.call;
    const { blockBytes, count, seek, choices } = this.plan;
    const isRegular = fileType((yield* sys.fstat({ fd })).mode) === FileType.regular;
    if (seek > 0) {
      const size = yield* sys.lseek({ fd, offset: seek * blockBytes, whence: 'current' });
      if (isRegular && !choices.has('conv=notrunc')) yield* sys.ftruncate({ fd, size });
    }
    let holeEnd = 0;
    for (let block = 0; block < count; block++) {
      let data = yield* source(block);
      if (data?.length === 0) break;
      if (!data && !choices.has('conv=sync')) continue;
      data ??= new Uint8Array(0);
      this.records.in[Number(data.length < blockBytes)]++;
      if (choices.has('conv=sync'))
        data = concatBytes([data, new Uint8Array(blockBytes - data.length)]);
      if (isRegular && choices.has('conv=sparse') && isZero(data)) {
        holeEnd = yield* sys.lseek({ fd, offset: data.length, whence: 'current' });
        this.bytes += data.length;
      } else {
        yield* this.write(data);
      }
      this.records.out[Number(data.length < blockBytes)]++;
    }
    if (holeEnd > 0 && holeEnd > (yield* sys.fstat({ fd })).size)
      yield* sys.ftruncate({ fd, size: holeEnd });
    if (choices.has('conv=fsync')) yield* sys.fsync({ fd });
  }

  private *write(data: Uint8Array): Task {
    for (let done = 0; done < data.length;) {
      const written = yield* this.call.sys.write({ fd: this.fd, data: data.subarray(done) });
      done += written;
      this.bytes += written;
    }
  }
}
