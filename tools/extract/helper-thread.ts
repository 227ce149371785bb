/** The thread behind `Helper`. It copies a file whole, or leaves no trace of it. */
import { workerData } from 'node:worker_threads';
import { hostFiles } from '../../boot/host/files';
import { openVolume } from '../../boot/host/volume-file';
import { runWithoutSleeping } from '../../messages/bus/task';
import { readFile } from '../../ufs/salvage/contents';
import { readInode } from '../../ufs/salvage/inodes';
import { DamagedVolume } from '../../ufs/salvage/volume';
import type { Answer, HelperData, Job } from './helper';

const { spec, root, fs, port, answers } = workerData as HelperData;
const volume = new DamagedVolume(openVolume(spec, { choosesPartition: true }).medium, fs);
/** Only the main thread knows which files must not be replaced. */
const host = hostFiles(() => true);
const buffer = new Uint8Array(2 ** 20);

function giveUp(problem: string): never {
  throw new Error(problem);
}

/** Returns the number of bytes copied. */
function copy({ path, inode }: Job): number {
  const file = readInode(volume, inode, giveUp) ?? giveUp('no inode');
  let copied = 0;
  runWithoutSleeping(
    host.writeAtOnce(root + path, file, (put) => {
      for (const { offset, bytes } of readFile(volume, file, buffer, giveUp)) {
        put(offset, bytes);
        copied += bytes.length;
      }
      return file.size;
    }),
  );
  return copied;
}

function answer(batch: readonly Job[]): void {
  const returned: Job[] = [];
  let bytes = 0;
  for (const job of batch) {
    try {
      bytes += copy(job);
    } catch {
      // The main thread meets the same trouble, and reports it.
      returned.push(job);
    }
  }
  port.postMessage({ jobs: batch.length, bytes, returned } satisfies Answer);
  Atomics.add(answers, 0, 1);
  Atomics.notify(answers, 0);
}

port.on('message', answer);
answer([]);
