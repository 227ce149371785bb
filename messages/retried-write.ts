/** A write whose failure gives a volume up. The retries are the driver's. */
import type { DiskDriverProtocol, DiskWrite } from './disk-driver';
import { isSystemError } from './errors';
import type { Task } from './bus/task';

/** Returns whether it was written. No attempt is made once `isWorking` is false. */
export function* writeWithRetries(
  driver: DiskDriverProtocol,
  write: DiskWrite,
  isWorking: () => boolean,
): Task<boolean> {
  if (!isWorking()) return false;
  try {
    yield* driver.write(write);
    return true;
  } catch (error) {
    if (!isSystemError(error)) throw error;
    return false;
  }
}
