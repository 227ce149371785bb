/** A user's error is an errno, thrown as a `SystemError`. Anything else thrown is a fault of ours. */
import type { Task } from './bus/task';

/** The errors that system calls report, with FreeBSD's wording. */
export const ERROR_TEXT = {
  EPERM: 'Operation not permitted',
  ENOENT: 'No such file or directory',
  ESRCH: 'No such process',
  EINTR: 'Interrupted system call',
  EIO: 'Input/output error',
  ENXIO: 'Device not configured',
  EBADF: 'Bad file descriptor',
  EACCES: 'Permission denied',
  EFAULT: 'Bad address',
  EBUSY: 'Device busy',
  EEXIST: 'File exists',
  EXDEV: 'Cross-device link',
  ENODEV: 'Operation not supported by device',
  ENOTDIR: 'Not a directory',
  EISDIR: 'Is a directory',
  EINVAL: 'Invalid argument',
  EMFILE: 'Too many open files',
  ETXTBSY: 'Text file busy',
  EFBIG: 'File too large',
  ENOSPC: 'No space left on device',
  ESPIPE: 'Illegal seek',
  EROFS: 'Read-only file system',
  EMLINK: 'Too many links',
  EPIPE: 'Broken pipe',
  EAGAIN: 'Resource temporarily unavailable',
  ENOTSOCK: 'Socket operation on non-socket',
  EOPNOTSUPP: 'Operation not supported',
  EADDRINUSE: 'Address already in use',
  ECONNREFUSED: 'Connection refused',
  ELOOP: 'Too many levels of symbolic links',
  ENAMETOOLONG: 'File name too long',
  ENOTEMPTY: 'Directory not empty',
  EDQUOT: 'Disc quota exceeded',
  ESTALE: 'Stale NFS file handle',
  EFTYPE: 'Inappropriate file type or format',
  ENOATTR: 'Attribute not found',
} as const;

export type ErrorCode = keyof typeof ERROR_TEXT;

export class SystemError extends Error {
  /** `detail` replaces the standard wording where it can name the cause better. */
  constructor(
    readonly code: ErrorCode,
    detail?: string,
  ) {
    // These are answers, not faults, and collecting a stack costs more than most calls do.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(detail ?? ERROR_TEXT[code]);
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** Whether `error` is a system error: one of `codes`, if any are given. */
export function isSystemError(error: unknown, ...codes: ErrorCode[]): error is SystemError {
  return error instanceof SystemError && (codes.length === 0 || codes.includes(error.code));
}

/** The task's result, or undefined if it fails with one of `codes` (with none, any system error). */
export function* tolerating<Result>(
  task: Task<Result>,
  ...codes: ErrorCode[]
): Task<Result | undefined> {
  try {
    return yield* task;
  } catch (error) {
    if (!isSystemError(error, ...codes)) throw error;
    return undefined;
  }
}
