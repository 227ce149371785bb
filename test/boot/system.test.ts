import {
  boot,
  checkImage,
  churn,
  createSystem,
  DeadlockError,
  type DiskWrite,
  type FileSystem,
  InputError,
  makeImage,
  PowerCutError,
  type System,
  type SystemOptions,
  type TraceEvent,
} from 'bgfsck';
import { readBytes } from '../../ufs/medium';
import { findSuperblock } from '../../ufs/probe';

const ROOT = '/dev/ada0p2';

function traceOf(system: System): TraceEvent[] {
  const events: TraceEvent[] = [];
  system.trace.subscribe((event) => events.push(event));
  return events;
}

describe('the power', () => {
  test('a crash keeps what was flushed, and loses what was only in memory', () => {
    const system = boot();
    system.fs.writeFileSync('/flushed', 'a', { flush: true });
    system.fs.writeFileSync('/cached', 'b');
    system.crash();
    expect(system.state).toBe('off');
    expect(system.boot().fs.readdirSync('/')).toEqual(['.snap', 'flushed']);
  });

  test('the syncer writes in its own time, which is an option', () => {
    const survives = (syncerDelaySeconds: number) => {
      const system = boot({ syncerDelaySeconds });
      system.fs.writeFileSync('/f', 'text');
      system.advance(10);
      system.crash();
      return system.boot().fs.existsSync('/f');
    };
    expect([survives(1), survives(30)]).toEqual([true, false]);
  });

  test('a halt writes everything and leaves the volume clean, even with a file open', () => {
    const system = boot();
    system.fs.writeSync(system.fs.openSync('/f', 'w'), 'text');
    system.halt();
    expect(checkImage(system.disks[ROOT])).toMatchObject({ findings: [], markedClean: true });
    expect(system.boot().fs.readFileSync('/f', 'utf8')).toBe('text');
    expect(system.checking).toBe(false);
  });

  test('descriptors and processes end with it', () => {
    const system = boot();
    const fd = system.fs.openSync('/f', 'w');
    const worker = system.spawn(churn('/w'));
    system.crash();
    expect(() => system.fs.existsSync('/')).toThrow('the power is off');
    system.boot();
    expect(() => system.fs.fsyncSync(fd)).toThrow('EBADF');
    expect(() => system.wait(worker)).toThrow(PowerCutError);
  });
});

describe('a crash point', () => {
  const crashAt = (point: string) => {
    const system = createSystem();
    const events = traceOf(system);
    const reached = system.crashAt(point, () => system.boot().run(churn('/w', { operations: 80 })));
    const before = events.filter(({ from }) => from !== 'process:init');
    const count = (type: string) => events.filter((event) => event.type === type).length;
    return { system, reached, events, before, count };
  };

  test.each([0, 1, 25])('write:%d comes once exactly that many writes have completed', (writes) => {
    const { system, reached, count } = crashAt(`write:${writes}`);
    expect([reached, system.state, count('disk.written')]).toEqual([true, 'off', writes]);
  });

  test('time: comes at that simulated microsecond', () => {
    expect(crashAt('time:750ms').system.micros).toBe(750_000);
  });

  test('message: comes at that message, the last to be traced', () => {
    const { before, count } = crashAt('message:mkdir:3');
    expect([count('mkdir'), before.at(-1)?.type]).toEqual([3, 'mkdir']);
  });

  test('state: comes before the work of that state', () => {
    const { reached, count } = crashAt('state:boot.mounting');
    expect([reached, count('fsck.run'), count('mount')]).toEqual([true, 1, 0]);
  });

  test.each<[string, (fs: FileSystem) => unknown]>([
    [
      'closes its file in a finally',
      (fs) => {
        const fd = fs.openSync('/f', 'w');
        try {
          fs.fsyncSync(fd);
        } finally {
          fs.closeSync(fd);
        }
      },
    ],
    ['ignores errors', (fs) => fs.promises.writeFile('/f', '', { flush: true }).catch(() => 0)],
    ['awaits', async ({ promises }) => (await promises.open('/f', 'w')).sync()],
  ])('is seen to be reached by code that %s', async (_, action) => {
    const system = boot();
    expect(await system.crashAt('write:1', () => action(system.fs))).toBe(true);
    expect(system.state).toBe('off');
  });

  test('does not hide an error that comes before it', () => {
    const system = boot();
    expect(() => system.crashAt('write:1', () => system.fs.statSync('/f'))).toThrow('ENOENT');
  });

  test('one that is not reached leaves the system up, and is forgotten', () => {
    const { system, reached } = crashAt('time:100s');
    system.advance(200);
    expect([reached, system.state]).toEqual([false, 'multiuser']);
  });

  test.each(['write:25', 'time:750ms'])('%s changes nothing that comes before it', (point) => {
    const { before } = crashAt(point);
    expect(before).toEqual(crashAt('write:99999').before.slice(0, before.length));
  });
});

describe('for tools', () => {
  test('a watcher sees every write with its data, and may cut the power', () => {
    const writes: DiskWrite[] = [];
    const completed = (write: DiskWrite) => writes.push(write) === 30 && system.crash();
    const image = makeImage('4m');
    const system = createSystem({
      disks: { [ROOT]: image },
      watcher: { queued: () => undefined, completed },
    });
    expect(() => system.boot().run(churn('/w'))).toThrow(PowerCutError);
    for (const { offset, data } of writes) image.write(offset, data);
    const [replayed, real] = [image, system.disks[ROOT]].map((disk) => readBytes(disk, 0, 2 ** 22));
    expect([writes.length, Buffer.compare(replayed, real)]).toEqual([30, 0]);
  });

  test('a fork boots from what a crash would leave, and the original goes on', () => {
    const fstab = `${ROOT} / ufs rw 1 1\n/dev/da0 /usb ufs rw,failok 0 2`;
    const system = boot({ fstab, disks: { '/dev/da0': 'absent' } });
    system.fs.writeFileSync('/before', '', { flush: true });
    const fork = system.fork().boot();
    fork.fs.writeFileSync('/in-fork', '', { flush: true });
    system.fs.writeFileSync('/after', '', { flush: true });
    expect(fork.fs.readdirSync('/')).toEqual(['.snap', 'before', 'in-fork', 'usb']);
    expect(system.fs.readdirSync('/')).toEqual(['.snap', 'after', 'before', 'usb']);
    expect([fork.checking, Object.keys(fork.disks)]).toEqual([true, [ROOT]]);
  });

  test('the disk and processor models decide how long things take', () => {
    const cpu = { processors: 1, systemCallMicros: 1e5, microsPerKilobyte: 1, microsPerRecord: 1 };
    const [ssd, paper, slow] = [{ diskModel: 'ssd' as const }, {}, { cpu }].map(
      (options) => boot(options).micros,
    );
    expect(ssd).toBeLessThan(paper);
    expect(paper).toBeLessThan(slow);
  });

  test('a run in which nothing can happen says who waits for what', () => {
    const system = boot();
    const stuck = () => system.run((_, { scheduler }) => scheduler.block('a miracle'));
    expect(stuck).toThrow(DeadlockError);
    expect(stuck).toThrow(/program\[\d+\] waits for a miracle/);
  });
});

describe('disks and options', () => {
  test('the clock starts after the last time that any disk was written', () => {
    const image = makeImage('4m');
    const first = boot({ disks: { [ROOT]: image } });
    first.advance(1000);
    first.halt();
    const written = findSuperblock(first.disks[ROOT]).timeSeconds;
    const { fs } = boot({ disks: first.forkDisks() });
    fs.writeFileSync('/f', '');
    expect(written).toBeGreaterThanOrEqual(findSuperblock(image).timeSeconds + 1000);
    expect(Math.floor(fs.statSync('/f').mtimeMs / 1000)).toBe(written + 1);
  });

  test('bytes that are given as a disk are never changed', () => {
    const bytes = Buffer.from(readBytes(makeImage('2m'), 0, 2 ** 21));
    const original = Buffer.from(bytes);
    const system = boot({ disks: { [ROOT]: bytes } });
    system.fs.writeFileSync('/f', 'text');
    system.halt();
    expect(bytes.equals(original)).toBe(true);
  });

  test('a disk that the fstab does not name is attached, with the nearest name in a note', () => {
    const system = boot({ disks: { '/dev/ad0p2': 'new:4m' } });
    expect(system.notes).toEqual([expect.stringContaining(`did you mean ${ROOT}?`)]);
    system.shell.run('mkdir /mnt; mount /dev/ad0p2 /mnt');
    expect(system.fs.readdirSync('/mnt')).toEqual(['.snap']);
  });

  test.each<[SystemOptions, string]>([
    [{ disks: { [ROOT]: new Uint8Array(2 ** 20) } }, `${ROOT}: not a UFS volume`],
    [{ disks: { [ROOT]: 'new:big' } }, '"big" is not a size'],
    [{ disks: { [ROOT]: 'new:64m:-Q' } }, 'new:64m:-Q: unknown option -Q'],
    [{ disks: { [ROOT]: 'new:1p' } }, 'new:1p: '],
    [{ seed: 1.5 }, 'seed 1.5'],
    [{ fault: ['read-errors'] } as never, "unknown option 'fault': use fstab, "],
    [{ cacheBytes: 1000 }, 'from 1 MiB to 2 GiB'],
    [{ syncerDelaySeconds: NaN }, 'syncer delay'],
    [{ diskModel: 'tape' as never }, "unknown disk model 'tape'"],
    [{ brokenRules: ['all' as never] }, "unknown soft-updates rule 'all'"],
    [{ rc: { background_fsck: 'maybe' } }, 'use YES or NO'],
    [{ rc: { hostname: 'x' } as never }, "unknown rc setting 'hostname'"],
  ])('an unusable one is an InputError: %#', (options, message) => {
    expect(() => createSystem(options)).toThrow(InputError);
    expect(() => createSystem(options)).toThrow(message);
  });
});
