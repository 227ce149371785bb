/** The supervisor deals with the death of an actor. `machines/supervisor.ts` says how. */
import type { Task } from './bus/task';

export interface SupervisorProtocol {
  /**
   * Makes an actor or a process die, by its name in the trace. Replies false if it was not running.
   * With `fsck` or `fsck-ffs`, every process dies that is running that program.
   */
  kill(message: { actor: string }): boolean;
  /** Replies once every dead driver has been restarted, and every killed process has ended. */
  settle(message: Record<string, never>): Task;
}

export interface SupervisorAnnouncements {
  /** `unanswered` counts the requests that a disk driver had in hand. */
  'actor.died': { actor: string; unanswered?: number };
  /** A new disk driver has taken the place of a dead one. */
  'actor.restarted': { actor: string };
  /** A disk driver has died too often, so its disk has failed. */
  'actor.abandoned': { actor: string };
}
