/**
 * A second thread that copies plain files, since most of an extraction's time is the host's, in
 * making them. The thread takes a file only when it has room, and hands back any that gives trouble.
 */
import { join } from 'node:path';
import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  Worker,
} from 'node:worker_threads';
import type { Superblock } from '../../ufs/superblock';

export interface Job {
  readonly path: string;
  readonly inode: number;
}

/** The answer to one batch of jobs. The first answer, to none, says that the thread is ready. */
export interface Answer {
  readonly jobs: number;
  readonly bytes: number;
  readonly returned: readonly Job[];
}

export interface HelperSetup {
  /** The image as the user named it, and the folder to fill. */
  readonly spec: string;
  readonly root: string;
  readonly fs: Superblock;
}

export interface HelperData extends HelperSetup {
  readonly port: MessagePort;
  /** Counts the answers, for a main thread that never returns to its event loop. */
  readonly answers: Int32Array;
}

/** Starting a thread takes about as long as copying this many files. */
const WORTHWHILE_FILES = 500;
const BATCH_JOBS = 32;
const MAX_WAITING_JOBS = 8 * BATCH_JOBS;
/** Nothing in the thread outlives one file, so Node's 48 would hold only garbage. */
const YOUNG_HEAP_MEGABYTES = 3;

export class Helper {
  /** Jobs are answered in the order in which they were taken. */
  taken = 0;
  answered = 0;
  private offers = 0;
  private received = 0;
  private batch: Job[] = [];
  private port: MessagePort | undefined;
  private readonly answers = new Int32Array(new SharedArrayBuffer(4));

  constructor(private readonly setup: HelperSetup) {}

  /** Returns whether the thread will copy the file. */
  offer(job: Job): boolean {
    if (++this.offers === WORTHWHILE_FILES) this.start();
    if (this.received === 0 || this.taken - this.answered >= MAX_WAITING_JOBS) return false;
    this.taken++;
    if (this.batch.push(job) === BATCH_JOBS) this.send();
    return true;
  }

  /** The answers that have come, or with `waitsForAll`, those to every job that was taken. */
  *collect(waitsForAll: boolean): Generator<Answer, void> {
    const { port, answers } = this;
    if (!port) return;
    if (waitsForAll && this.batch.length > 0) this.send();
    const isOwed = (): boolean => waitsForAll && this.answered < this.taken;
    while (isOwed() || Atomics.load(answers, 0) > this.received) {
      Atomics.wait(answers, 0, this.received);
      const answer = receiveMessageOnPort(port)?.message as Answer;
      this.received++;
      this.answered += answer.jobs;
      yield answer;
    }
  }

  private send(): void {
    this.port?.postMessage(this.batch);
    this.batch = [];
  }

  private start(): void {
    const { port1, port2 } = new MessageChannel();
    const workerData: HelperData = { ...this.setup, port: port2, answers: this.answers };
    const resourceLimits = { maxYoungGenerationSizeMb: YOUNG_HEAP_MEGABYTES };
    const options = { workerData, transferList: [port2], resourceLimits };
    const worker = new Worker(join(__dirname, 'helper-thread.js'), options);
    // A thread that cannot start is never ready, and so is given nothing.
    worker.on('error', () => undefined).unref();
    this.port = port1;
  }
}
