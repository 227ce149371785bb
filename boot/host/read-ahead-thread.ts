/** The thread behind `ReadAhead`. */
import { workerData } from 'node:worker_threads';
import { BatchRing } from './batch-ring';

const { fd, memory } = workerData as { fd: number; memory: SharedArrayBuffer };
new BatchRing(fd, memory).help();
