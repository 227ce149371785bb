/** The playground's worker. It runs the machine in short slices, and takes requests between them. */
import { InputError } from '../../messages/host-errors';
import type { ByteSource } from '../../ufs/medium';
import { printable } from '../../ufs/names';
import { Playground } from './machine/playground';
import type { FromWorker, ToWorker } from './protocol';

/** All that this file wants of a browser. */
declare function postMessage(message: FromWorker): void;
declare function addEventListener(
  type: 'message',
  listener: (event: { data: ToWorker }) => void,
): void;
declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

const SLICE_MS = 40;
/** How often a machine that follows the real clock is looked at. */
const TICK_MS = 50;

const playground = new Playground(readBlob);
let timer: ReturnType<typeof setTimeout> | undefined;
/** When the last slice began, if the real time since then counts. */
let lastSliceMs: number | undefined;

function readBlob(file: Blob): ByteSource {
  const reader = new FileReaderSync();
  const read = (offset: number, into: Uint8Array): void =>
    into.set(new Uint8Array(reader.readAsArrayBuffer(file.slice(offset, offset + into.length))));
  return { sizeBytes: file.size, read };
}

function runSlice(): void {
  const { player } = playground;
  clearTimeout(timer);
  if (!player) return;
  const now = performance.now();
  const hasMore = player.work(now - (lastSliceMs ?? now), () => performance.now() > now + SLICE_MS);
  postMessage({ update: player.takeUpdate() });
  lastSliceMs = player.isTicking ? now : undefined;
  if (hasMore || player.isTicking) timer = setTimeout(runSlice, hasMore ? 0 : TICK_MS);
}

async function serve({ id, request }: ToWorker): Promise<void> {
  try {
    postMessage({ id, reply: await playground.handle(request) });
  } catch (error) {
    postMessage({
      id,
      error: error instanceof InputError ? printable(error.message) : String(error),
    });
  }
  // Not at once, so that an exception reaches the page as the worker's error.
  clearTimeout(timer);
  timer = setTimeout(runSlice);
}

addEventListener('message', ({ data }) => void serve(data));
