/** How hard the kernel tries to write before it gives a volume up. */
import type { DiskDriverProtocol, DiskWrite } from './disk-driver';
import { isSystemError } from './errors';
import type { Task } from './bus/task';

const ATTEMPTS = 3;

/** Returns whether it was written. No attempt is made once `isWorking` is false. */
export function* writeWithRetries(
  driver: DiskDriverProtocol,
  write: DiskWrite,
  isWorking: () => boolean,
): Task<boolean> {
  for (let attempt = 1; attempt <= ATTEMPTS && isWorking(); attempt++) {
    try {
      yield* driver.write(write);
      return true;
    } catch (error) {
      if (!isSystemError(error)) throw error;
    }
  }
  return false;
}
