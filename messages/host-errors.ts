/** What can go wrong outside the machine. An error of a system call is a `SystemError`. */

/** A usage error or an unusable input. The message is one line that names the cause. */
export class InputError extends Error {}

/** The power went, at a crash point or by `crash`, while this call was running the machine. */
export class PowerCutError extends Error {
  constructor(message = 'the power was cut') {
    super(message);
  }
}

/** The other kind of crash: an actor died while this call ran the machine, and the kernel panicked. */
export class PanicError extends PowerCutError {}
