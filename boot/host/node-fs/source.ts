/** Finds the lines of a user's source from which a file call was made. */
import { resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Source } from '../../fs/platform';

/** Enough to get from inside a library to its caller. */
const MOST_FRAMES = 40;
const OWN_FOLDERS = ['actors', 'boot', 'machines', 'messages', 'tools', 'ufs'].map(
  (folder) => resolve(__dirname, '../../..', folder) + sep,
);
/** `at NAME (FILE:LINE:COLUMN)` or `at FILE:LINE:COLUMN`, either of them with `async`. */
const FRAME = /^\s+at (?:async )?(?:[^/]*? \()?((?:\/|file:|node:).*):(\d+):\d+\)?$/;

/** The present stack, without bgfsck's own frames. It is read as text, so that source maps apply. */
export function captureStack(): Source {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = MOST_FRAMES;
  const error = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return () =>
    (error.stack ?? '').split('\n').flatMap((frame) => {
      const [, place, line] = FRAME.exec(frame) ?? ([] as undefined[]);
      if (place === undefined) return [];
      const file = place.startsWith('file:') ? fileURLToPath(place) : place;
      return OWN_FOLDERS.some((folder) => file.startsWith(folder)) ? [] : [`${file}:${line ?? ''}`];
    });
}

/** The same without Node's frames. */
export function captureSource(): Source {
  const stack = captureStack();
  return () => stack().filter((place) => !place.startsWith('node:'));
}
