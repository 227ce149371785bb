/** Where a machine's console goes: to a listener, and into a transcript of its latest part. */
import type { LogLine } from '../actors/userland/shell';
import type { Kernel } from '../messages/bus/kernel';
import { decodeText, encodeText } from '../ufs/names';

export type ConsoleStream = 'out' | 'error';
export type ConsoleListener = (data: Uint8Array, stream: ConsoleStream) => void;

const TRANSCRIPT_BYTES = 2 ** 24;
const KERNEL_LOG_LINES = 1000;
/** How much of one write the trace shows. */
const TRACED_BYTES = 4096;

export class Transcript {
  private buffer = new Uint8Array(0);
  private length = 0;
  /** The kernel's latest lines since power-on, as dmesg shows them. */
  readonly kernelLog: LogLine[] = [];

  constructor(
    private readonly trace: Pick<Kernel, 'announce' | 'isTraced' | 'clock'>,
    private readonly listener?: ConsoleListener,
  ) {}

  get text(): string {
    return decodeText(this.buffer, Math.max(0, this.length - TRANSCRIPT_BYTES), this.length);
  }

  write(data: Uint8Array, stream: ConsoleStream): void {
    if (this.trace.isTraced()) {
      const text = decodeText(data.subarray(0, TRACED_BYTES));
      this.trace.announce('console.shown', { stream, text, length: data.length });
    }
    this.show(data, stream);
  }

  /** Writes without telling the trace, as the trace's own lines must be written. */
  show(data: Uint8Array, stream: ConsoleStream): void {
    this.listener?.(data, stream);
    if (this.length + data.length > this.buffer.length) this.makeRoom(data.length);
    this.buffer.set(data, this.length);
    this.length += data.length;
  }

  writeLine(line: string, stream: ConsoleStream): void {
    this.write(encodeText(`${line}\n`), stream);
  }

  log(text: string): void {
    if (this.kernelLog.push({ micros: this.trace.clock.micros, text }) > KERNEL_LOG_LINES)
      this.kernelLog.shift();
    this.writeLine(text, 'out');
  }

  private makeRoom(bytes: number): void {
    const kept = this.buffer.subarray(Math.max(0, this.length - TRANSCRIPT_BYTES), this.length);
    this.buffer = new Uint8Array(2 * kept.length + bytes);
    this.buffer.set(kept);
    this.length = kept.length;
  }
}
