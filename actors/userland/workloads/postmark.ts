/**
 * PostMark (Katcher, 1997), the load of a mail server: a pool of small files is made, put through
 * transactions, and deleted. An operation is one transaction, which reads or appends to one file
 * and then creates or deletes another. The pool is smaller on a volume that has little room.
 */
import type { Task } from '../../../messages/bus/task';
import { roundUp } from '../../../ufs/bytes';
import { APPEND, readFile, writeFile } from '../libc/io';
import { defineWorkload, type WorkloadRun } from './run';

const USUAL_FILES = 500;
const USUAL_TRANSACTIONS = 500;
const SMALLEST_BYTES = 500;
const LARGEST_BYTES = 10_000;

export const postmark = defineWorkload('postmark', function* (run) {
  const { bytes, inodes, fragmentBytes } = yield* run.room();
  const mostFiles = Math.min(bytes / roundUp(LARGEST_BYTES, fragmentBytes), inodes) * 0.75;
  const pool = new Pool(run, mostFiles);
  do yield* run.timed('create', pool.create());
  while (pool.size < Math.min(USUAL_FILES, mostFiles / 2));
  while (run.goesOn(USUAL_TRANSACTIONS)) yield* run.operate('transactions', pool.transact());
  while (pool.size > 0) yield* run.timed('delete', pool.delete());
});

class Pool {
  private readonly files: { readonly path: string; size: number }[] = [];
  private created = 0;

  constructor(
    private readonly run: WorkloadRun,
    private readonly mostFiles: number,
  ) {}

  get size(): number {
    return this.files.length;
  }

  *transact(): Task {
    const { sys, random } = this.run;
    const file = random.pick(this.files);
    if (random.chance(0.5) || file.size === LARGEST_BYTES) {
      yield* readFile(sys, file.path);
    } else {
      const data = random.bytes(random.between(1, LARGEST_BYTES - file.size));
      yield* writeFile(sys, file.path, data, APPEND);
      file.size += data.length;
    }
    const creates = this.size === 1 || (random.chance(0.5) && this.size < this.mostFiles);
    yield* creates ? this.create() : this.delete();
  }

  *create(): Task {
    const { sys, random, directory } = this.run;
    const path = `${directory}/${++this.created}`;
    const size = random.between(SMALLEST_BYTES, LARGEST_BYTES);
    yield* writeFile(sys, path, random.bytes(size));
    this.files.push({ path, size });
  }

  delete(): Task {
    const [{ path }] = this.files.splice(this.run.random.below(this.size), 1);
    return this.run.sys.unlink({ path });
  }
}
