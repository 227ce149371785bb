/**
 * What a snapshot costs the writers, in simulated time: how long the volume is suspended, and how
 * much longer the longest call is than under the same load with no snapshot.
 */
import type { InspectionEvent } from 'xstate';
import { andrew, boot, churn, OpenFlag, postmark, type Program, type System } from '../index';
import type { SystemCalls } from '../../messages/system-calls';
import type { Task } from '../../messages/bus/task';
import type { Clock } from '../../messages/bus/scheduler';

const MEBIBYTE = 2 ** 20;
const FSTAB = '/dev/ada0p2 / ufs rw 1 1\n/dev/ada1p1 /mnt ufs rw 0 2\n';
const WARM_UP_SECONDS = 3;
/** Copy-on-write begins when the snapshot has been taken, so the watch goes on for this long. */
const AFTERMATH_SECONDS = 5;
const FOREVER = { operations: Infinity };

const VOLUMES = {
  '0.5 GB': 'new:512m:-O 1 -b 8192 -f 1024 -U',
  '64 GB': 'new:64g:-U',
};
const CACHE_MEBIBYTES = [1, 256];

/** Writes 32 MiB, and then overwrites it again and again. */
function stream(path: string): Program {
  return function* (sys) {
    const fd = yield* sys.open({ path, flags: OpenFlag.O_WRONLY | OpenFlag.O_CREAT, mode: 0o644 });
    const data = new Uint8Array(65_536);
    for (let piece = 0; ; piece++)
      yield* sys.pwrite({ fd, offset: (piece % 512) * data.length, data });
  };
}

function four(make: (path: string, seed: number) => Program<unknown>): Program<unknown>[] {
  return [1, 2, 3, 4].map((seed) => make(`/mnt/${seed}`, seed));
}

const LOADS: Readonly<Record<string, () => Program<unknown>[]>> = {
  idle: () => [],
  '4 andrew': () => four((path, seed) => andrew(path, { ...FOREVER, seed })),
  '1 postmark': () => [postmark('/mnt/1', FOREVER)],
  '4 postmark': () => four((path, seed) => postmark(path, { ...FOREVER, seed })),
  '4 churn': () => four((path, seed) => churn(path, { ...FOREVER, seed })),
  '4 streams': () => four(stream),
};

/** Times each call of the programs that it wraps, and of those still under way. */
class CallTimer {
  private longestMicros = 0;
  private readonly underWay = new Set<{ startMicros: number }>();

  wrap(program: Program<unknown>): Program<unknown> {
    return (sys, kernel) => {
      const calls = Object.entries(
        sys as unknown as Record<string, (message: object) => Task<unknown>>,
      );
      const timed = calls.map(([name, call]) => [
        name,
        name === 'fork' ? call : (message: object) => this.time(call(message), kernel.clock),
      ]);
      return program(Object.fromEntries(timed) as SystemCalls, kernel);
    };
  }

  /** The longest call that has ended since the last time, or has not ended by `nowMicros`. */
  takeLongest(nowMicros: number): number {
    const waits = [...this.underWay].map(({ startMicros }) => nowMicros - startMicros);
    const longest = Math.max(this.longestMicros, ...waits);
    this.longestMicros = 0;
    return longest;
  }

  private *time(task: Task<unknown>, clock: Clock): Task<unknown> {
    const call = { startMicros: clock.micros };
    this.underWay.add(call);
    try {
      return yield* task;
    } finally {
      this.underWay.delete(call);
      this.longestMicros = Math.max(this.longestMicros, clock.micros - call.startMicros);
    }
  }
}

interface Setting {
  readonly load: string;
  readonly volume: string;
  readonly cacheMebibytes: number;
}

/** Times how long any gate is closed. The trace would say too, but at many times the cost. */
class GateTimer {
  longestMicros = 0;
  private closedMicros: number | undefined;

  see(event: InspectionEvent, nowMicros: number): void {
    if (event.type !== '@xstate.snapshot') return;
    const { value } = event.snapshot as { value?: unknown };
    if (value === 'wantingToSuspend' || value === 'suspended') {
      this.closedMicros ??= nowMicros;
    } else if (value === 'active' && this.closedMicros !== undefined) {
      this.longestMicros = Math.max(this.longestMicros, nowMicros - this.closedMicros);
      this.closedMicros = undefined;
    }
  }
}

/** What happens, in microseconds, while `act` runs on a machine that is under load. */
function watch(
  { load, volume, cacheMebibytes }: Setting,
  act: (system: System) => void,
): { elapsed: number; suspended: number; longestCall: number } {
  const [calls, gate] = [new CallTimer(), new GateTimer()];
  let now = (): number => 0;
  const system = boot({
    fstab: FSTAB,
    disks: { '/dev/ada1p1': volume },
    cacheBytes: cacheMebibytes * MEBIBYTE,
    inspect: (event) => gate.see(event, now()),
  });
  now = (): number => system.micros;
  for (const program of LOADS[load]()) system.spawn(calls.wrap(program));
  system.advance(WARM_UP_SECONDS);
  calls.takeLongest(system.micros);
  const startMicros = system.micros;
  act(system);
  const elapsed = system.micros - startMicros;
  return { elapsed, suspended: gate.longestMicros, longestCall: calls.takeLongest(system.micros) };
}

function measure(setting: Setting): {
  suspended: number;
  elapsed: number;
  call: number;
  plain: number;
} {
  const { suspended, elapsed, longestCall } = watch(setting, (system) => {
    system.run((sys) => sys.snapshot({ path: '/mnt/.snap/now' }));
    system.advance(AFTERMATH_SECONDS);
  });
  const plain = watch(setting, (system) => system.advance(elapsed / 1e6)).longestCall;
  return { suspended, elapsed: elapsed - AFTERMATH_SECONDS * 1e6, call: longestCall, plain };
}

const seconds = (micros: number): string => (micros / 1e6).toFixed(3).padStart(10);
const wanted = process.argv.slice(2);
const worst = { suspended: 0, extra: 0 };
console.log(
  'load        volume  cache MiB  suspended    elapsed  with it    without (longest call)',
);
for (const load of Object.keys(LOADS)) {
  if (wanted.length > 0 && !wanted.some((word) => load.includes(word))) continue;
  for (const [size, volume] of Object.entries(VOLUMES)) {
    for (const cacheMebibytes of CACHE_MEBIBYTES) {
      const { suspended, elapsed, call, plain } = measure({ load, volume, cacheMebibytes });
      const figures = [suspended, elapsed, call, plain].map(seconds).join(' ');
      console.log(
        `${load.padEnd(11)} ${size.padStart(6)} ${String(cacheMebibytes).padStart(10)} ${figures}`,
      );
      worst.suspended = Math.max(worst.suspended, suspended);
      worst.extra = Math.max(worst.extra, call - plain);
    }
  }
}
console.log(`The longest suspension: ${seconds(worst.suspended).trim()} s`);
console.log(`The most by which the longest call grew: ${seconds(worst.extra).trim()} s`);
