import { Bus } from '../../../messages/bus';
import { SystemError } from '../../../messages/errors';
import { PAPER_CPU } from '../../../messages/bus/kernel';
import type { TraceEvent } from '../../../messages/trace';
import { TestMachine } from '../../support/kernel';
import { errorOf, writeFile } from '../../support/programs';

test('each disk write of an fsync leads back through its causes to that call', () => {
  const machine = new TestMachine({ trace: true });
  machine.events.length = 0;
  machine.run(function* (sys) {
    yield* writeFile(sys, '/file', 'text');
    yield* sys.fsync({ fd: yield* sys.open({ path: '/file', flags: 0 }) });
  });
  const bySeq = new Map(machine.events.map((event) => [event.seq, event]));
  const origin = (event: TraceEvent): TraceEvent =>
    event.from.startsWith('process') ? event : origin(bySeq.get(event.cause!)!);
  const writes = machine.events.filter(({ type }) => type === 'disk.write');
  expect(writes.length).toBeGreaterThan(2);
  expect(new Set(writes.map((write) => origin(write).type))).toEqual(new Set(['fsync']));
});

test('the trace has lengths in place of bulk data, and the error of a failed call', () => {
  const machine = new TestMachine({ trace: true });
  machine.run(function* (sys) {
    yield* writeFile(sys, '/file', new Uint8Array(5000));
    yield* errorOf(sys.rmdir({ path: '/file' }));
  });
  expect(machine.events.find(({ type }) => type === 'write')).toMatchObject({ data: 5000 });
  const { seq } = machine.events.find(({ type }) => type === 'rmdir')!;
  expect(machine.events.findLast(({ cause }) => cause === seq)).toMatchObject({
    type: 'reply',
    error: 'ENOTDIR',
  });
});

test('a handler that refuses a message at once has its error in the trace too', () => {
  const bus = new Bus(1, 0, PAPER_CPU);
  const events: TraceEvent[] = [];
  bus.trace.subscribe((event) => events.push(event));
  const refuse = (): never => {
    throw new SystemError('EBADF');
  };
  bus.register('vfs-gate', { close: refuse } as never);
  expect(() => bus.connect('fsck', 'vfs-gate').close({ fd: 9 })).toThrow(SystemError);
  expect(events).toMatchObject([
    { type: 'close', to: 'vfs-gate', seq: 1 },
    { type: 'reply', to: 'fsck', cause: 1, error: 'EBADF' },
  ]);
});

test('watching the trace does not change the run', () => {
  const [watched, unwatched] = [true, false].map((trace) => {
    const machine = new TestMachine({ trace });
    machine.runAll(
      ['/a', '/b'].map((path) => (sys) => writeFile(sys, path, new Uint8Array(90_000))),
    );
    machine.halt();
    return [machine.bus.clock.micros, machine.bus.messagesSent, machine.writes];
  });
  expect(watched).toEqual(unwatched);
});
