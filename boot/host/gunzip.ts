/** Unpacking a gzip image, without first filling the memory to find that it is too large. */
import { createRequire } from 'node:module';
import type * as ChildProcess from 'node:child_process';
import type * as Zlib from 'node:zlib';
import { hostCode } from './errors';

/** So much may be unpacked on trust. Anything larger is measured first. */
const TRUSTED_BYTES = 128 * 2 ** 20;
const OVER_LIMIT = 3;

/** Node can unpack a stream only asynchronously, so another process does the measuring. */
const MEASURE = `
  let left = Number(process.argv[1]);
  const unpacked = process.stdin.pipe(require('node:zlib').createGunzip({ chunkSize: 2 ** 18 }));
  unpacked.on('data', ({ length }) => (left -= length) < 0 && process.exit(${OVER_LIMIT}));
`;

/** Undefined if there are more than `limitBytes`. A damaged file throws zlib's error. */
export function gunzipWithin(packed: Uint8Array, limitBytes: number): Uint8Array | undefined {
  // These are loaded here, since most images are raw and a check of one should start at once.
  const load = createRequire(__filename);
  const { gunzipSync } = load('node:zlib') as typeof Zlib;
  const unpack = (maxOutputLength: number): Uint8Array | undefined => {
    try {
      return gunzipSync(packed, { maxOutputLength, chunkSize: 2 ** 20 });
    } catch (error) {
      if (hostCode(error) !== 'ERR_BUFFER_TOO_LARGE') throw error;
      return undefined;
    }
  };
  const small = unpack(Math.min(TRUSTED_BYTES, limitBytes));
  if (small) return small;
  const { spawnSync } = load('node:child_process') as typeof ChildProcess;
  const { status } = spawnSync(process.execPath, ['-e', MEASURE, `${limitBytes}`], {
    input: packed,
  });
  return status === OVER_LIMIT ? undefined : unpack(limitBytes);
}
