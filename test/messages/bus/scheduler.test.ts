import { GroupedSet } from '../../../messages/bus/grouped-set';
import { inParallel, LockTable, WaitQueue } from '../../../messages/bus/locks';
import { Random } from '../../../messages/bus/random';
import {
  Clock,
  DeadlockError,
  MICROS_PER_SECOND,
  Scheduler,
} from '../../../messages/bus/scheduler';
import type { Task } from '../../../messages/bus/task';
import { TimerQueue } from '../../../messages/bus/timer-queue';

function schedulerWith(seed = 1, processors = 2): Scheduler {
  return new Scheduler(new Clock(0), new Random(seed), processors);
}

function runAll(scheduler: Scheduler, tasks: Record<string, Task>): void {
  const threads = Object.entries(tasks).map(([name, task]) => scheduler.spawn(name, task));
  scheduler.run(() => threads.every(({ finished }) => finished));
}

test('the seed alone decides the order of threads that are ready together', () => {
  const orderFor = (seed: number) => {
    const order: string[] = [];
    const note = function* (name: string): Task {
      order.push(name);
    };
    runAll(
      schedulerWith(seed),
      Object.fromEntries([...'abcdefgh'].map((name) => [name, note(name)])),
    );
    return order.join('');
  };
  expect(orderFor(1)).toBe(orderFor(1));
  expect(orderFor(1)).not.toBe(orderFor(2));
});

test('time jumps to the next timer, and sleepers wake in order', () => {
  const scheduler = schedulerWith();
  const woken: number[] = [];
  const sleeper = function* (seconds: number): Task {
    yield* scheduler.sleep(seconds * MICROS_PER_SECOND);
    woken.push(scheduler.clock.seconds);
  };
  runAll(scheduler, { late: sleeper(86_400), soon: sleeper(1), middle: sleeper(60) });
  expect(woken).toEqual([1, 60, 86_400]);
});

test('four computations on two processors take twice as long as one', () => {
  const scheduler = schedulerWith(1, 2);
  runAll(
    scheduler,
    Object.fromEntries([...'abcd'].map((name) => [name, scheduler.compute(50_000)])),
  );
  expect(scheduler.clock.micros).toBe(100_000);
});

test('a deadlock ends the run with who waits for whom, even while a daemon ticks', () => {
  const scheduler = schedulerWith();
  const locks = new LockTable<string>(scheduler, 'fork');
  const diner = (first: string, second: string) =>
    locks.holding(
      [first],
      (function* (): Task {
        yield* scheduler.sleep(1);
        yield* locks.holding([second], scheduler.sleep(1));
      })(),
    );
  const ticker = function* (): Task {
    for (;;) yield* scheduler.sleep(MICROS_PER_SECOND);
  };
  scheduler.spawn('ticker', ticker(), { daemon: true });
  const dine = () =>
    runAll(scheduler, { one: diner('left', 'right'), two: diner('right', 'left') });
  expect(dine).toThrow(DeadlockError);
  expect(dine).toThrow(
    'one waits for fork right, held by two; two waits for fork left, held by one',
  );
});

test('keys that are taken together cannot deadlock, whatever their order', () => {
  const scheduler = schedulerWith();
  const locks = new LockTable<number>(scheduler, 'key');
  const holder = (keys: number[]) => locks.holding(keys, scheduler.sleep(10));
  runAll(scheduler, { a: holder([1, 2]), b: holder([2, 1]), c: holder([2, 3]), d: holder([4]) });
  expect(scheduler.clock.micros).toBe(30);
});

test('tasks in parallel all end before the first error is thrown', () => {
  const scheduler = schedulerWith();
  const failing = function* (): Task {
    throw new Error('first');
  };
  const both = inParallel(scheduler, 'both', [scheduler.sleep(500), failing()]);
  expect(() => runAll(scheduler, { both })).toThrow('first');
  expect(scheduler.clock.micros).toBe(500);
});

test('no thread runs once the scheduler has stopped', () => {
  const scheduler = schedulerWith();
  const queue = new WaitQueue(scheduler);
  const steps: string[] = [];
  runAll(scheduler, {
    waiter: (function* (): Task {
      yield* queue.wait('a call');
      steps.push('woken');
    })(),
    crasher: (function* (): Task {
      yield* scheduler.sleep(1);
      queue.wakeAll();
      scheduler.stop();
      steps.push('stopped');
      yield* scheduler.sleep(1);
      steps.push('survived');
    })(),
  });
  expect(steps).toEqual(['stopped']);
});

test('any number of keys can be held, and each is handed on in the order of asking', () => {
  const scheduler = schedulerWith();
  const locks = new LockTable<number>(scheduler, 'key');
  const turns: number[][] = Array.from({ length: 30 }, () => []);
  function* holdFor(key: number, turn: number): Task {
    turns[key].push(turn);
    yield* scheduler.sleep(1000 + key);
    turns[key].push(turn);
  }
  function* ask(key: number, turn: number): Task {
    yield* scheduler.sleep(1 + 400 * turn);
    yield* locks.holding([key], holdFor(key, turn));
  }
  const tasks = turns.flatMap((_, key) => [0, 1, 2, 3, 4].map((turn) => ask(key, turn)));
  runAll(scheduler, Object.fromEntries(tasks.entries()));
  expect(turns).toEqual(turns.map(() => [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]));
  expect(turns.some((_, key) => locks.isHeld(key))).toBe(false);
});

test('timers come out in order, whichever of them are taken away first', () => {
  const random = new Random(3);
  for (let round = 0; round < 50; round++) {
    const queue = new TimerQueue<{ wakeMicros: number; timerPlace: number }>();
    const timers = Array.from({ length: 40 }, () => ({
      wakeMicros: random.below(99),
      timerPlace: 0,
    }));
    for (const timer of timers) queue.add(timer);
    const removed = timers.filter(() => random.chance(0.4));
    expect(removed.every((timer) => queue.remove(timer))).toBe(true);
    expect(removed.some((timer) => queue.remove(timer))).toBe(false);
    const kept = timers.filter((timer) => !removed.includes(timer));
    const times = kept.map(({ wakeMicros }) => wakeMicros).sort((a, b) => a - b);
    expect(kept.map(() => queue.takeEarliest().wakeMicros)).toEqual(times);
    expect(queue.nextMicros).toBe(Infinity);
  }
});

test('a grouped set keeps its groups true, from before they are first asked for and after', () => {
  const set = new GroupedSet<number>((item) => item % 3);
  for (const item of [1, 2, 4, 7]) set.add(item);
  set.delete(4);
  expect([...set.group(1)]).toEqual([1, 7]);
  set.add(10);
  set.delete(1);
  set.delete(2);
  expect([0, 1, 2].map((key) => [...set.group(key)])).toEqual([[], [7, 10], []]);
  expect([...set]).toEqual([7, 10]);
});
