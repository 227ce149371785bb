/** fsck_ffs as a process of the simulated machine: its console and its disks are system calls. */
import { SystemError } from '../../../messages/errors';
import type { Kernel } from '../../../messages/bus/kernel';
import { printLine } from '../../../messages/bus/process';
import type { SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { encodeText } from '../../../ufs/names';
import type { Operator } from '../dialogue';
import { CheckStopped } from '../findings';
import type { Disk } from './disk';

/** The passes print without waiting. The lines go out when the process next enters the kernel. */
export class Console implements Operator {
  private readonly waiting: string[] = [];

  constructor(private readonly sys: SystemCalls) {}

  print(line: string): void {
    this.waiting.push(line);
  }

  /** This console with a person at it. Ctrl-C in place of an answer ends the check. */
  asking(kernel: Kernel): Operator {
    const terminal = kernel.connect('console');
    const ask = (question: string): boolean => {
      // A pass cannot sleep in a system call, and the person must see what the question is about.
      const lines = this.waiting.splice(0).map((line) => `${line}\n`);
      terminal.write({ stream: 'out', data: encodeText(lines.join('')) });
      const answer = terminal.ask({ question });
      if (answer === undefined) throw new CheckStopped();
      this.print(`${question}? ${answer ? 'yes' : 'no'}`);
      return answer;
    };
    return { print: (line) => this.print(line), ask };
  }

  *flush(): Task {
    if (this.waiting.length > 0) yield* printLine(this.sys, this.waiting.splice(0).join('\n'));
  }
}

export interface Context {
  readonly kernel: Kernel;
  readonly sys: SystemCalls;
  readonly console: Console;
}

/** A raw device or a snapshot that the process has open. */
export class OpenDisk implements Disk {
  private constructor(
    private readonly context: Context,
    private readonly fd: number,
    readonly sizeBytes: number,
  ) {}

  /** Lends the descriptor to `use`, and then closes it. */
  static *using<Result>(
    context: Context,
    fd: number,
    use: (disk: OpenDisk) => Task<Result>,
  ): Task<Result> {
    try {
      const { size } = yield* context.sys.fstat({ fd });
      return yield* use(new OpenDisk(context, fd, size));
    } finally {
      yield* context.sys.close({ fd });
    }
  }

  *read(offset: number, length: number): Task<Uint8Array> {
    yield* this.context.console.flush();
    const bytes = yield* this.context.sys.pread({ fd: this.fd, offset, length });
    if (bytes.length < length) throw new SystemError('EIO', `short read at byte ${offset}`);
    return bytes;
  }

  scan(offset: number, length: number): Task<Uint8Array> {
    return this.read(offset, length);
  }

  *write(offset: number, data: Uint8Array): Task {
    yield* this.context.console.flush();
    yield* this.context.sys.pwrite({ fd: this.fd, offset, data });
  }

  *flush(): Task {
    // A write to a raw device has ended by the time that it returns.
  }

  charge(records: number, bytes: number): Task {
    const { cpu, scheduler } = this.context.kernel;
    return scheduler.compute(
      records * cpu.microsPerRecord + (bytes / 1024) * cpu.microsPerKilobyte,
    );
  }
}
