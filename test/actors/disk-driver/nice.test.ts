import { boot, OpenFlag, type Program } from 'bgfsck';
import { inParallel } from '../../../messages/bus/locks';

const DEVICE = '/dev/ada0p2';
const READS = 25;

function reader(count: number, threads = 1): Program {
  return function* (sys, { scheduler }) {
    const fd = yield* sys.open({ path: DEVICE, flags: OpenFlag.O_RDONLY });
    function* read(thread: number) {
      for (let done = 0; done < count; done++) {
        yield* sys.pread({ fd, offset: thread * 512, length: 512 });
      }
    }
    const tasks = Array.from({ length: threads }, (_, thread) => read(thread));
    yield* inParallel(scheduler, 'readers', tasks);
  };
}

/** The lengths of the sleeps that the driver imposes on a program. */
function sleepsOf(program: Program, nice: number, rival?: Program): number[] {
  const system = boot({ disks: { [DEVICE]: 'new:4m' } });
  const sleeps: number[] = [];
  if (rival) system.spawn(rival);
  system.advance(0.1);
  system.trace.subscribe((event) => {
    if (event.type === 'disk.throttled') sleeps.push(Number(event.sleepMicros));
  });
  system.wait(system.spawn(program, 'reader', nice));
  return sleeps;
}

test.each([1, 4, 20])('on a busy disk, each request at nice %i sleeps 10 ms a step', (nice) => {
  const sleeps = sleepsOf(reader(READS), nice, reader(Infinity, 2));
  expect(sleeps).toEqual(Array(READS).fill(nice * 10_000));
});

test.each([0, -4])('a request at nice %i never sleeps', (nice) => {
  expect(sleepsOf(reader(READS), nice, reader(Infinity, 2))).toEqual([]);
});

test('a niced process runs at full speed on an idle disk', () => {
  expect(sleepsOf(reader(READS), 20)).toEqual([]);
});

test("any other outstanding request counts, even the process's own", () => {
  expect(sleepsOf(reader(1, 2), 4)).toEqual([40_000]);
});
