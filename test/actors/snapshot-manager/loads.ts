/** Taking a snapshot while programs write without a pause. */
import type { Program } from '../../../messages/bus/process';
import type { Task } from '../../../messages/bus/task';
import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import { TestMachine } from '../../support/kernel';
import { findingsOf, MEBIBYTE } from '../../support/volumes';
import { viewsOn } from './frozen';

/** Overwrites a file again and again. */
export function stream(path: string, pieceBytes: number, pieces = 256): Program {
  return function* (sys) {
    const fd = yield* sys.open({ path, flags: OpenFlag.O_WRONLY | OpenFlag.O_CREAT, mode: 0o644 });
    const data = new Uint8Array(pieceBytes);
    for (let n = 0; ; n++) yield* sys.pwrite({ fd, offset: (n % pieces) * pieceBytes, data });
  };
}

function underLoad(
  load: readonly Program<unknown>[],
  cacheMebibytes: number,
  warmUpSeconds: number,
) {
  const cacheBytes = cacheMebibytes * MEBIBYTE;
  const machine = new TestMachine({
    sizeBytes: 256 * MEBIBYTE,
    newfs: '-b 8192 -f 1024',
    cacheBytes,
  });
  const { clock } = machine.bus;
  const seen = { suspendedMicros: NaN, longestCallMicros: 0, steps: '' };
  function* timed(call: Task<unknown>) {
    const start = clock.micros;
    const result = yield* call;
    seen.longestCallMicros = Math.max(seen.longestCallMicros, clock.micros - start);
    return result;
  }
  for (const program of load) {
    machine.spawn((sys, kernel) => {
      const calls = Object.entries(sys).map(([name, call]) => [
        name,
        (fields: object) => timed(call(fields)),
      ]);
      return program({ ...(Object.fromEntries(calls) as SystemCalls), fork: sys.fork }, kernel);
    });
  }
  machine.sleep(warmUpSeconds);
  seen.longestCallMicros = 0;
  return { machine, seen };
}

export function longestCallWithNoSnapshot(
  load: readonly Program<unknown>[],
  cacheMebibytes: number,
) {
  const { machine, seen } = underLoad(load, cacheMebibytes, 1);
  machine.sleep(30);
  return seen.longestCallMicros;
}

export function snapshotUnder(
  load: readonly Program<unknown>[],
  cacheMebibytes: number,
  warmUpSeconds = 1,
) {
  const { machine, seen } = underLoad(load, cacheMebibytes, warmUpSeconds);
  const watch = machine.bus.trace.subscribe((event) => {
    if (event.type === 'snapshot.step') seen.steps += event.step;
    if (event.type === 'snapshot.taken') seen.suspendedMicros = event.suspendedMicros;
  });
  machine.run((sys) => sys.snapshot({ path: '/snapshot' }));
  watch.unsubscribe();
  machine.sleep(warmUpSeconds);
  return { ...seen, findings: findingsOf(viewsOn(machine.store()).get('/snapshot')!) };
}
