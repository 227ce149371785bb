/** The lines that run from the kernel to what is outside it: the console, and the watchers of writes. */
import type { WriteWatcher } from '../actors/disk-driver';
import type { Bus } from '../messages/bus';
import type { ConsoleProtocol } from '../messages/console';
import type { Transcript } from './console';
import type { Tripwires } from './crashes/tripwire';

// A thread runs on from a power cut to its next sleep, and nothing that it does then counts.
const isPowered = (bus: Bus): boolean => !bus.scheduler.stopped;

export function wireConsole(
  bus: Bus,
  transcript: Transcript,
  ask: (question: string) => boolean | undefined,
): ConsoleProtocol {
  return {
    write({ data, stream }) {
      if (isPowered(bus)) transcript.write(data, stream);
    },
    log({ text }) {
      if (isPowered(bus)) transcript.log(text);
    },
    ask: ({ question }) => (isPowered(bus) ? ask(question) : undefined),
  };
}

export function wireWrites(bus: Bus, tripwires: Tripwires, watcher?: WriteWatcher): WriteWatcher {
  return {
    queued(write) {
      if (isPowered(bus)) watcher?.queued(write);
    },
    completed(write, number) {
      watcher?.completed(write, number);
      tripwires.writeCompleted.next();
    },
  };
}
