/** Errors in the shapes that `node:fs` gives them, since libraries tell them apart by their fields. */
import { ERROR_TEXT, type ErrorCode, SystemError } from '../../messages/errors';
import { platform } from './platform';

/** A failed file call. */
export class FileError extends Error {
  /** The host's number for the code, negative as in Node. */
  readonly errno: number | undefined;
  readonly code: ErrorCode;
  readonly syscall: string;
  readonly path: string | undefined;
  /** The second path of a call that has two. */
  readonly dest: string | undefined;

  constructor({ code, message }: SystemError, syscall: string, path?: string, dest?: string) {
    const host = platform.describeError(code);
    const text = message === ERROR_TEXT[code] ? (host?.text ?? message) : message;
    const paths = [path, dest].filter((each) => each !== undefined).map((each) => ` '${each}'`);
    super(`${code}: ${text}, ${syscall}${paths.join(' ->')}`);
    this.errno = host?.errno;
    this.code = code;
    this.syscall = syscall;
    if (path !== undefined) this.path = path;
    if (dest !== undefined) this.dest = dest;
  }
}

/** A call such as `readFile` failed as it opened its file, and not later. */
export class OpenError extends SystemError {}

/** An error that Node itself raises, with a code such as `ERR_INVALID_ARG_TYPE`. */
export function codedError(code: string, message: string, Kind: ErrorConstructor = Error): Error {
  return Object.assign(new Kind(message), { code });
}

export function wrongType(name: string, expected: string, value: unknown): Error {
  const given = value === null ? 'null' : typeof value;
  const message = `the ${name} must be ${expected}, not ${given}`;
  return codedError('ERR_INVALID_ARG_TYPE', message, TypeError);
}

export function wrongValue(message: string): Error {
  return codedError('ERR_INVALID_ARG_VALUE', message, TypeError);
}

export function outOfRange(message: string): Error {
  return codedError('ERR_OUT_OF_RANGE', message, RangeError);
}

/** Even a call that takes a callback throws one of these at once. */
export function isArgumentError(error: unknown): error is Error {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' && /^ERR_(INVALID_|OUT_OF_RANGE|INCOMPATIBLE_)/.test(code);
}

export function notSimulated(name: string): () => never {
  return () => {
    throw codedError('ERR_NOT_SIMULATED', `bgfsck does not simulate fs.${name}`);
  };
}

/** Throws if the options have a `signal` that has been aborted. */
export function requireNotAborted(options: unknown): void {
  const signal = (options as { signal?: AbortSignal } | null | undefined)?.signal;
  if (!signal?.aborted) return;
  const error = codedError('ABORT_ERR', 'The operation was aborted');
  throw Object.assign(error, { name: 'AbortError', cause: signal.reason as unknown });
}
