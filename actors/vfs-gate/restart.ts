/** The two ways in which a call starts again from the beginning. */
import { isSystemError, SystemError } from '../../messages/errors';
import type { Task } from '../../messages/bus/task';

/**
 * The call has changed nothing, and must wait. It does so holding nothing, outside every gate, and
 * then finds its files again, because its names may by then mean others.
 */
export class Restart extends Error {
  constructor(readonly wait: Task) {
    super('the call must wait and start again');
  }
}

/** For a call that can use or replace a name: if it appeared since the lookup, look again. */
export function staleIfExists(error: unknown): unknown {
  return isSystemError(error, 'EEXIST') ? new SystemError('ESTALE') : error;
}
