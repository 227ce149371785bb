import { RequestQueue } from '../../../actors/disk-driver/queue';
import { Random } from '../../../messages/bus/random';
import { Clock, Scheduler } from '../../../messages/bus/scheduler';

/** How many writes are served while one request waits behind the head, as two streams run ahead of it. */
function writesBefore(isWrite: boolean): number {
  const scheduler = new Scheduler(new Clock(0), new Random(1), 1);
  const queue = new RequestQueue(scheduler, 'ada0');
  const served: number[] = [];
  function* serve(position: number, isWrite: boolean) {
    const request = { position, length: 1, isWrite, overtaken: 0 };
    yield* queue.enter(request, 0);
    yield* scheduler.sleep(10);
    served.push(position);
    queue.leave(request);
  }
  let next = 1000;
  function* stream() {
    while (next < 1100) yield* serve(next++, true);
  }
  function* late() {
    yield* scheduler.sleep(5);
    yield* serve(0, isWrite);
  }
  for (const task of [stream(), stream(), stream(), late()]) scheduler.spawn('test', task);
  scheduler.run(() => served.length === 101);
  return served.indexOf(0);
}

test('a write waits for the next sweep, and a read for at most 16 later requests', () => {
  expect(writesBefore(true)).toBe(100);
  expect(writesBefore(false)).toBe(3 + 16);
});
