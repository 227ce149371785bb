/** Root opens /dev/fuse itself, and gives the descriptor to mount(8). */
import { closeSync, constants, openSync, readSync, writevSync } from 'node:fs';
import { InputError } from '../../boot';
import { hostCode, onHostFile } from '../../boot/host/errors';
import { complaintOf, type Connection, type MountRequest } from './connection';
import { MAX_REQUEST_BYTES } from './protocol';

export const FUSE_DEVICE = '/dev/fuse';
/** For how long after a request the next is watched for without a pause. */
const SPIN_MILLISECONDS = 1;
/** Timers and signals get their turn this often. */
const TURN_MILLISECONDS = 5;
/** A pause is this share of the time for which the mount has been idle, up to the longest. */
const PAUSE_SHARE = 0.01;
const LONGEST_PAUSE_MILLISECONDS = 25;

export async function mountAsRoot(request: MountRequest): Promise<Connection> {
  const { directory } = request;
  const fd = onHostFile(FUSE_DEVICE, () =>
    openSync(FUSE_DEVICE, constants.O_RDWR | constants.O_NONBLOCK),
  );
  const owner = ['user_id=0', `group_id=${process.getgid?.() ?? 0}`];
  const options = ['fd=3', 'rootmode=40000', ...owner, ...request.options].join();
  // Serving starts first, since some versions of mount(8) look at what they have mounted.
  let isMounting = true;
  const closed = serve(fd, request.answer, () => isMounting);
  const type = ['-t', 'fuse.bgfsck', '-o', options];
  const complaint = await complaintOf(['mount', '-i', '-c', ...type, 'bgfsck', directory], fd);
  isMounting = false;
  if (complaint !== undefined) {
    await closed;
    throw new InputError(`cannot mount through FUSE: ${complaint}`);
  }
  const umount = ['umount', '-i', '-c'];
  return { closed, unmount: [...umount, directory], detach: [...umount, '-f', '-l', directory] };
}

/**
 * Node cannot wait for this device without blocking a thread, and to pass a request from one thread
 * to another costs more than to answer it. So the device is polled: without a pause while a program
 * is at work, and then less and less often.
 */
function serve(
  fd: number,
  answer: MountRequest['answer'],
  isMounting: () => boolean,
): Promise<void> {
  const buffer = Buffer.alloc(MAX_REQUEST_BYTES);
  let lastActive = performance.now();
  return new Promise((resolve) => {
    const turn = (): void => {
      const start = performance.now();
      for (let now = start; now - start < TURN_MILLISECONDS; now = performance.now()) {
        const length = receive(fd, buffer, isMounting());
        if (length === undefined) {
          closeSync(fd);
          resolve();
          return;
        }
        if (length > 0) {
          send(fd, answer(buffer.subarray(0, length)));
          lastActive = performance.now();
        } else if (now - lastActive >= SPIN_MILLISECONDS) {
          setTimeout(turn, Math.min((now - lastActive) * PAUSE_SHARE, LONGEST_PAUSE_MILLISECONDS));
          return;
        }
      }
      setImmediate(turn);
    };
    turn();
  });
}

/** The length of the next request, 0 if there is none yet, or undefined if there will be no more. */
function receive(fd: number, buffer: Buffer, isMounting: boolean): number | undefined {
  // Most reads fail, and a stack would cost more than the read.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return readSync(fd, buffer, 0, buffer.length, null);
  } catch (error) {
    const code = hostCode(error) ?? '';
    const isPassing =
      ['EAGAIN', 'EINTR', 'ENOENT'].includes(code) || (code === 'EPERM' && isMounting);
    return isPassing ? 0 : undefined;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

function send(fd: number, reply: Uint8Array[] | undefined): void {
  try {
    if (reply) writevSync(fd, reply);
  } catch (error) {
    // Linux has given the request up, has gone, or has failed it for an impossible field.
    if (!['ENOENT', 'ENODEV', 'EINVAL'].includes(hostCode(error) ?? '')) throw error;
  }
}
