/**
 * The descriptors that a caller outside the machine holds. Such a caller outlives a crash, and its
 * descriptors must not: the next boot gives the kernel's small numbers to other files. So the caller
 * gets numbers that are never used twice, by any machine, and that lie above all of the host's.
 */
import { MAX_INT32 } from './arguments';
import type { Source } from './platform';

export const FIRST_DESCRIPTOR = 2 ** 30;
/** 0, 1 and 2 are the console, in every boot. */
const CONSOLE_DESCRIPTORS = 3;
const NEVER_OPEN = MAX_INT32;

let nextDescriptor = FIRST_DESCRIPTOR;

export interface Opened {
  /** The kernel's number. */
  readonly fd: number;
  readonly path: string | undefined;
  readonly source: Source | undefined;
}

export class DescriptorTable {
  private readonly opened = new Map<number, Opened>();
  private boot: object | undefined;

  /** Forgets the descriptors of any other boot. */
  enter(boot: object): void {
    if (boot !== this.boot) this.opened.clear();
    this.boot = boot;
  }

  add(opened: Opened): number {
    this.opened.set(nextDescriptor, opened);
    return nextDescriptor++;
  }

  get(descriptor: number): Opened | undefined {
    return this.opened.get(descriptor);
  }

  /** For a descriptor that is not open, a number to which the kernel answers EBADF. */
  kernelNumber(descriptor: number): number {
    if (descriptor < CONSOLE_DESCRIPTORS) return descriptor;
    return this.opened.get(descriptor)?.fd ?? NEVER_OPEN;
  }

  remove(descriptor: number): void {
    this.opened.delete(descriptor);
  }
}
