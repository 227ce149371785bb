/** Root opens /dev/fuse itself, and gives the descriptor to mount(8). */
import { closeSync, openSync, read, writevSync } from 'node:fs';
import { InputError } from '../../boot';
import { hostCode, onHostFile } from '../../boot/host/errors';
import { complaintOf, type Connection, type MountRequest } from './connection';
import { MAX_REQUEST_BYTES } from './protocol';

export const FUSE_DEVICE = '/dev/fuse';
const RETRY_MILLISECONDS = 5;

export async function mountAsRoot(request: MountRequest): Promise<Connection> {
  const { directory } = request;
  const fd = onHostFile(FUSE_DEVICE, () => openSync(FUSE_DEVICE, 'r+'));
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
 * A read of the device blocks, so it is made on one of Node's spare threads. The next is already
 * waiting while a request is answered, and so there are two buffers.
 */
function serve(
  fd: number,
  answer: MountRequest['answer'],
  isMounting: () => boolean,
): Promise<void> {
  return new Promise((resolve) => {
    const next = (buffer: Buffer, spare: Buffer): void => {
      const wasMounting = isMounting();
      read(fd, buffer, 0, buffer.length, null, (error, length) => {
        if (!error) {
          next(spare, buffer);
          send(fd, answer(buffer.subarray(0, length)));
        } else if (error.code === 'EPERM' && wasMounting) {
          setTimeout(next, RETRY_MILLISECONDS, buffer, spare);
        } else if (error.code === 'EINTR' || error.code === 'ENOENT') {
          next(buffer, spare);
        } else {
          closeSync(fd);
          resolve();
        }
      });
    };
    next(Buffer.alloc(MAX_REQUEST_BYTES), Buffer.alloc(MAX_REQUEST_BYTES));
  });
}

function send(fd: number, reply: Uint8Array[] | undefined): void {
  try {
    if (reply) writevSync(fd, reply);
  } catch (error) {
    // Linux has given the request up, has gone, or has failed it for an impossible field.
    if (!['ENOENT', 'ENODEV', 'EINVAL'].includes(hostCode(error) ?? '')) throw error;
  }
}
