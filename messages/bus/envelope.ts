/**
 * What the bus says of a message besides its fields. A handler works from the message and its
 * envelope alone, and never asks which thread it runs on.
 */
export interface Envelope {
  /** The actor that sent the message, or `process`. */
  readonly from: string;
  /** The process for which the work is done. The kernel's own work has 0. */
  readonly pid: number;
  /** The number of the thread that began the work, so that an actor can know its own errand. */
  readonly thread: number;
  readonly nice: number;
  /** The trace's number for this message: the cause of all that its handler does. */
  readonly cause: number | null;
}

/** An actor's table: a protocol's methods, each of which is also given the envelope. */
export type Handlers<Protocol> = {
  readonly [Name in keyof Protocol]: Protocol[Name] extends (message: infer Fields) => infer Reply
    ? (message: Fields, envelope: Envelope) => Reply
    : never;
};
