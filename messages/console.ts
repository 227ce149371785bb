/** In the trace, a party with no folder under `actors/` is a process. */
export const CONSOLE_ADDRESS = 'process:console';

/** The machine's console. Whoever assembles the machine decides where its text goes. */
export interface ConsoleProtocol {
  /** A process wrote to a descriptor that is open on the console. */
  write(message: { stream: 'out' | 'error'; data: Uint8Array }): void;
  /** A line from the kernel. */
  log(message: { text: string }): void;
  /** Puts a yes-or-no question to the person at the terminal. Undefined if they interrupt it. */
  ask(message: { question: string }): boolean | undefined;
}

export interface ConsoleAnnouncements {
  /** `length` bytes have appeared on the console. `text` is their first 4 KiB. */
  'console.shown': { stream: 'out' | 'error'; text: string; length: number };
}
