import {
  boot,
  createSystem,
  InputError,
  ofType,
  OpenFlag,
  PanicError,
  type Program,
  type System,
} from 'bgfsck';
import { MAX_DEATHS_IN_A_ROW } from '../../../machines/supervisor';
import { readBytes } from '../../../ufs/medium';
import { crashed, DATA, fstabWith } from '../../support/crashed';
import { errorOf, writeFile } from '../../support/programs';
import { ACTORS_WITH_STATE, killCheck, killDriverUnderLoad, panicUnderLoad } from './deaths';

const DRIVER = 'disk-driver:ada1';
/** A machine whose second disk is not mounted. */
const withSpareDisk = () => boot({ fstab: fstabWith('rw,noauto', 0) });

/** Fills one sector of the spare disk with a byte, after so many microseconds. */
function rawWrite(afterMicros: number, offset: number, byte: number): Program<number> {
  return function* (sys, { scheduler }) {
    const fd = yield* sys.open({ path: DATA, flags: OpenFlag.O_RDWR });
    yield* scheduler.sleep(afterMicros);
    return yield* sys.pwrite({ fd, offset, data: new Uint8Array(512).fill(byte) });
  };
}

function runOf(system: System, commands: string): string {
  const from = system.console.length;
  system.shell.run(commands);
  return system.console.slice(from);
}

describe('a disk driver', () => {
  test.each([1, 2, 3])('dies under load, and no process notices (seed %i)', (seed) => {
    expect(killDriverUnderLoad(seed).resent).toBeGreaterThan(0);
  });

  test('is sent its unanswered requests again in order, ahead of new ones', () => {
    const system = withSpareDisk();
    const resent: number[] = [];
    system.trace.pipe(ofType('disk.resent')).subscribe(({ offset }) => resent.push(offset));
    const offsets = [4096, 0, 8192, 1024, 0, 512];
    const writers = offsets.map((offset, at) => system.spawn(rawWrite(200 * at, offset, at)));
    const late = system.spawn(rawWrite(20_000, 512, 99));
    system.killAt(DRIVER, 'time:1500us');
    for (const writer of [...writers, late]) expect(system.wait(writer)).toBe(512);
    expect(resent).toEqual(offsets);
    expect([0, 512].map((offset) => readBytes(system.disks[DATA], offset, 1)[0])).toEqual([4, 99]);
  });

  test('that dies too often in a row fails its own disk, until the next boot', () => {
    const system = withSpareDisk();
    const writer = system.spawn((sys, kernel) => errorOf(rawWrite(0, 0, 1)(sys, kernel)));
    const killer = system.trace.pipe(ofType('disk.resent')).subscribe(() => system.kill(DRIVER));
    system.killAt(DRIVER, 'time:500us');
    expect(system.wait(writer)).toBe('EIO');
    expect(system.console).toContain(`${DRIVER} keeps dying; the disk has failed`);
    system.fs.writeFileSync('/file', 'the other disk works', { flush: true });
    killer.unsubscribe();
    system.halt();
    expect(system.boot().run(rawWrite(0, 0, 1))).toBe(512);
  });

  test.each<[string, (system: System) => unknown]>([
    ['answers a request', (system) => system.run(rawWrite(0, 0, 1))],
    ['is idle for a while', (system) => system.advance(1)],
  ])('that %s between its deaths is restarted every time', (_, between) => {
    const system = withSpareDisk();
    for (let death = 0; death < 2 * MAX_DEATHS_IN_A_ROW; death++) {
      expect(system.kill(DRIVER)).toBe(true);
      between(system);
    }
    expect(system.run(rawWrite(0, 0, 1))).toBe(512);
  });

  test('of memory disks is restarted too', () => {
    const system = boot();
    system.shell.run(
      'truncate -s 2m /f; mdconfig -a -t vnode -u 0 -f /f; newfs /dev/md0; mkdir /m',
    );
    system.shell.run('mount /dev/md0 /m');
    const kill = system.killAt('disk-driver:md', 'message:mdWrite:2');
    const text = runOf(system, 'echo kept > /m/a; umount /m; mount /dev/md0 /m; cat /m/a');
    expect([kill.outcome, text]).toEqual(['killed', 'kept\n']);
  });
});

describe('a process', () => {
  test.each([0, 40, 230, 400])('fsck_ffs, killed at event %i, leaves nothing behind', (at) => {
    expect(killCheck('fsck-ffs', at)).toBeDefined();
  });

  test('cannot catch its death, and loses its descriptors', () => {
    const system = boot();
    const free = () => (system.sync(), system.fs.statfsSync('/').bfree);
    const before = free();
    const process = system.spawn(function* (sys, { scheduler }) {
      yield* writeFile(sys, '/file', new Uint8Array(100_000));
      yield* sys.open({ path: '/file', flags: OpenFlag.O_RDONLY });
      yield* sys.unlink({ path: '/file' });
      try {
        yield* scheduler.sleep(1e9);
      } catch {
        yield* sys.mkdir({ path: '/caught', mode: 0o755 });
      } finally {
        yield* sys.mkdir({ path: '/finally', mode: 0o755 });
      }
    });
    system.advance(1);
    expect(free()).toBeLessThan(before);
    expect([system.kill(process.pid), system.kill(process.pid)]).toEqual([true, false]);
    expect(() => process.result).toThrow('Killed');
    expect([system.fs.readdirSync('/'), free(), system.micros < 5e6]).toEqual([
      ['.snap'],
      before,
      true,
    ]);
  });

  test('that waits its turn to check a volume can be killed, and the next still gets its turn', () => {
    const system = crashed()
      .fork({ rc: { background_fsck_delay: -1 } })
      .boot();
    const text = runOf(
      system,
      'fsck -B /data & fsck -B /data & sleep 0.01; kill %1 %2; wait; fsck -B /data',
    );
    expect(text).toContain('Reclaimed: 0 directories, 1 files');
  });

  test('at the prompt: a job, a command and the shell itself', () => {
    const system = boot();
    expect(runOf(system, 'sleep 5 && mkdir /late & kill -9 %1; wait; sleep 9; ls /')).toBe('');
    expect(runOf(system, 'kill %1 99 fsck')).toMatch(/no such job\n.*99: not running\n.*fsck: not/);
    system.killAt('fsck-ffs', 'message:fsck_ffs.pass');
    expect(runOf(system, 'fsck_ffs -fn /; echo $?')).toMatch(/Killed\n137\n$/);
    let shell = 0;
    system.trace
      .pipe(ofType('fork'))
      .subscribe(({ from }) => (shell ||= Number(from.split(':')[1])));
    system.shell.run('ls');
    expect(runOf(system, `kill ${shell}; echo a new shell`)).toBe('a new shell\n');
  });
});

describe('a panic', () => {
  test.each(ACTORS_WITH_STATE)('of %s completes the accepted writes, and no others', (actor) => {
    panicUnderLoad(actor, ACTORS_WITH_STATE.indexOf(actor));
  });

  test('keeps what a power cut at the same moment would lose', () => {
    const sectorAfter = (crash: (system: System) => unknown) => {
      const system = withSpareDisk();
      system.spawn(rawWrite(0, 0, 7));
      system.advance(0.001);
      crash(system);
      return [system.state, readBytes(system.disks[DATA], 0, 1)[0]];
    };
    expect(sectorAfter((system) => system.crash())).toEqual(['off', 0]);
    expect(sectorAfter((system) => system.kill('ffs'))).toEqual(['off', 7]);
  });

  test('at the prompt lets the script go on', () => {
    expect(runOf(boot(), 'kill vfs-gate; boot; echo back')).toMatch(/^panic: .*DEFER.*back\n$/s);
  });

  test('from the option kills comes once, after the first boot', () => {
    const system = boot({ kills: ['ffs@message:mkdir'] });
    expect(() => system.shell.run('mkdir /a; echo never')).toThrow(PanicError);
    expect(runOf(system.boot(), 'mkdir /b; ls /')).toBe('b\n');
  });
});

test.each([
  ['disk@write:1', "cannot kill 'disk': use a pid, or buffer-cache, disk-driver:ada0, "],
  ['supervisor@write:1', "cannot kill 'supervisor'"],
  ['ffs', 'use ACTOR@POINT'],
  ['ffs@soon', 'bad crash point "soon"'],
])('the kill %s is refused', (kill, message) => {
  expect(() => createSystem({ kills: [kill] })).toThrow(InputError);
  expect(() => createSystem({ kills: [kill] })).toThrow(message);
});
