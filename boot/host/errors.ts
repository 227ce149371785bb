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
export function onHostFile<Result>(path: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw refusalOf(path, error);
  }
}

/** What `onHostFile` throws for an error. One that is not the host's refusal stays as it is. */
export function refusalOf(
  path: string,
  error: unknown,
  Failure: typeof InputError = InputError,
): unknown {
  const reason = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
  return reason === undefined ? error : new Failure(`${path || "''"}: ${reason}`);
}
