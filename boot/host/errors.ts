/** The host's errors, in the words that a user expects from a command. */
import { getSystemErrorMap } from 'node:util';
import { InputError } from '../../messages/host-errors';

/** The host could not read part of an image. The rest may be readable: see `ufs/unreadable.ts`. */
export class UnreadableError extends InputError {
  readonly code = 'EIO';
}

/** The code of an error from Node.js, such as ENOENT. */
export function hostCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Runs `action`. If the host refuses, the `InputError` names `path` and the reason. */
export function onHostFile<Result>(
  path: string,
  action: () => Result,
  Failure: typeof InputError = InputError,
): Result {
  try {
    return action();
  } catch (error) {
    const reason = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
    throw reason === undefined ? error : new Failure(`${path || "''"}: ${reason}`);
  }
}
