/** The paper's section 6: which volumes hold up the boot, and what happens when a check fails. */
import {
  boot,
  checkImage,
  createSystem,
  makeImage,
  ofType,
  OpenFlag,
  type System,
  type SystemOptions,
} from 'bgfsck';
import { crashed, damaged, DATA, fstabWith, ROOT } from '../support/crashed';
import { sharedPath, describeWith } from '../support/outside';
import { readFileSync } from 'node:fs';

/** Boots a fork, and says in which way /data is checked from then on. */
function reboot(from: System, options: SystemOptions = {}) {
  const system = from.fork(options);
  const checks: string[] = [];
  system.trace.subscribe(({ type, device }) => {
    if (device !== DATA) return;
    if (type === 'fsck_ffs.check') checks.push('foreground');
    if (type === 'fsck_ffs.checkInBackground') checks.push('background');
  });
  return { system: system.boot(), checks };
}

describe('after a crash', () => {
  test('a soft-updates volume is mounted at once, and checked a minute later', () => {
    const { system, checks } = reboot(crashed());
    expect(system.console).toContain(`${DATA}: DEFER FOR BACKGROUND CHECKING`);
    system.advance(59.9);
    expect(checks).toEqual([]);
    system.waitForChecks();
    expect(checks).toEqual(['background']);
    expect(system.console).toContain('Reclaimed: 0 directories, 1 files, 1 fragments');
  });

  test.each<[string, () => System, SystemOptions]>([
    ['has no soft updates', () => crashed(''), {}],
    ['was mounted async', () => crashed('-U', 'rw,async'), {}],
    ['is noauto', crashed, { fstab: fstabWith('rw,noauto') }],
    ['is to be mounted async', crashed, { fstab: fstabWith('rw,async') }],
    ['is read-only', crashed, { fstab: fstabWith('ro') }],
    ['may not be deferred', crashed, { rc: { background_fsck: 'NO' } }],
  ])('a volume that %s is checked before it is mounted, and only then', (_, make, options) => {
    const { system, checks } = reboot(make(), options);
    expect([system.state, checks]).toEqual(['multiuser', ['foreground']]);
    system.waitForChecks();
    system.halt();
    expect([checks, checkImage(system.disks[DATA]).clean]).toEqual([['foreground'], true]);
  });

  test('the background check runs at nice 4, and so gives way at the disk', () => {
    const { system } = reboot(crashed(), { rc: { background_fsck_delay: 0 } });
    const sleeps = new Set<number>();
    // The snapshot's writes give way whoever takes it, so only the check's reads tell its nice.
    const reads = new Set<number | null>();
    system.trace.pipe(ofType('disk.read')).subscribe(({ seq }) => reads.add(seq));
    system.trace.pipe(ofType('disk.throttled')).subscribe(({ cause, sleepMicros }) => {
      if (reads.has(cause)) sleeps.add(sleepMicros);
    });
    system.run(function* (sys) {
      const fd = yield* sys.open({ path: DATA, flags: OpenFlag.O_RDONLY });
      while (system.checking) yield* sys.pread({ fd, offset: 0, length: 8192 });
    });
    expect([...sleeps]).toEqual([40_000]);
  });

  test('softdep in the fstab is enough for the check to be deferred', () => {
    const { system, checks } = reboot(crashed('', 'rw,softdep'));
    system.waitForChecks();
    expect(checks).toEqual(['background']);
  });

  test('a volume that is halted before its check is deferred again', () => {
    const { system, checks } = reboot(crashed());
    system.halt();
    expect(system.console).toContain(`${DATA}: not checked, so it stays unclean`);
    expect(checkImage(system.disks[DATA]).markedClean).toBe(false);
    system.boot().waitForChecks();
    expect(checks).toEqual(['background']);
  });

  test('a halt lets a check that has begun finish', () => {
    const { system, checks } = reboot(crashed(), { rc: { background_fsck_delay: 0 } });
    system.runUntil(() => checks.length > 0);
    system.halt();
    expect(checkImage(system.disks[DATA])).toMatchObject({ findings: [], markedClean: true });
  });

  test('a negative delay puts the background checks off for good', () => {
    const { system, checks } = reboot(crashed(), { rc: { background_fsck_delay: -1 } });
    system.advance(1000);
    expect([system.checking, checks]).toEqual([false, []]);
  });

  test('an unclean volume without soft updates whose pass is 0 cannot be mounted', () => {
    const { system, checks } = reboot(crashed(''), { fstab: fstabWith('rw', 0) });
    expect([system.state, checks]).toEqual(['singleUser', []]);
    expect(system.console).toContain(`mount: ${DATA} on /data: `);
  });
});

test('a clean volume is reported and skipped', () => {
  expect(boot().console).toContain(`${ROOT}: FILE SYSTEM CLEAN; SKIPPING CHECKS`);
});

describe('damage that no crash could do', () => {
  test('stops a foreground check in single-user mode, from which fsck -y is the way out', () => {
    const { system } = reboot(damaged(crashed('')));
    expect(system.state).toBe('singleUser');
    expect(system.console).toContain(`UNEXPECTED INCONSISTENCY:\n\tufs: ${DATA} (/data)`);
    expect(system.fs.readdirSync('/')).toContain('data');
    expect(() => system.fs.mkdirSync('/new')).toThrow('EROFS');
    system.shell.run('fsck -y; reboot');
    expect(system.state).toBe('multiuser');
  });

  test('is mended at boot with fsck_y_enable', () => {
    const { system } = reboot(damaged(crashed('')), { rc: { fsck_y_enable: true } });
    expect(system.state).toBe('multiuser');
    system.waitForChecks();
    system.halt();
    expect(checkImage(system.disks[DATA])).toMatchObject({ findings: [], markedClean: true });
  });

  test('found in the background forces a foreground check at the next boot', () => {
    const { system, checks } = reboot(damaged(crashed()));
    system.waitForChecks();
    system.fs.writeFileSync('/data/still-writable', '');
    system.halt();
    expect([system.boot().state, checks]).toEqual(['singleUser', ['background', 'foreground']]);
  });

  test('found in the background can make the mount read-only', () => {
    const { system } = reboot(damaged(crashed()), { rc: { background_fsck_downgrade: true } });
    system.waitForChecks();
    expect(() => system.fs.writeFileSync('/data/new', '')).toThrow('EROFS');
  });
});

describe('mounting', () => {
  test.each([
    ['rw', 2, 'singleUser'],
    ['rw', 0, 'singleUser'],
    ['rw,failok', 2, 'multiuser'],
    ['rw,failok', 0, 'multiuser'],
  ])('an absent device with options %s and pass %d ends in %s', (options, pass, state) => {
    const system = boot({ fstab: fstabWith(options, pass), disks: { [DATA]: 'absent' } });
    expect(system.state).toBe(state);
    expect(system.console).toMatch(new RegExp(`${DATA}.*(No such file|absent)`));
  });

  test('mount points are made on new volumes, even read-only ones, but not on an image', () => {
    const fstab = `${ROOT} / ufs ro 1 1\n/dev/a /x/y ufs rw\n/dev/b /x/y/z ufs rw`;
    expect(boot({ fstab }).fs.readdirSync('/x/y/z')).toEqual(['.snap']);
    const system = boot({ fstab, disks: { [ROOT]: makeImage('2m') } });
    expect(system.state).toBe('singleUser');
    expect(system.console).toContain('mount: /dev/a on /x/y: No such file or directory');
  });
});

describeWith('shared', 'the fstabs of real machines', () => {
  const create = (name: string, disks = {}) =>
    createSystem({ fstab: readFileSync(sharedPath('fstabs', name)), fstabName: name, disks });
  const mounts = (system: System) => system.boot().run((sys) => sys.getfsstat({}));

  test.each([
    ['freebsd-server', ['/', '/usr', '/var'], 'swap is not simulated'],
    ['freebsd-desktop', ['/', '/mnt/My Files', '/media/scratch'], 'msdosfs is not simulated'],
    ['linux-habits', ['/', '/data'], '"defaults" is taken as rw'],
    ['netbsd', ['/', '/data'], 'not simulated, and ignored: log'],
    ['no-root', ['/', '/srv/a'], 'no UFS root'],
    ['openbsd', ['/', '/usr/local', '/home'], 'mfs is not simulated'],
  ])('%s mounts %j', (name, mountPoints, note) => {
    const system = create(name);
    expect(mounts(system).map(({ mountPoint }) => mountPoint)).toEqual(mountPoints);
    expect(system.state).toBe('multiuser');
    expect(system.notes.join('\n')).toContain(note);
  });

  test('freebsd-server is checked in pass order, its noauto volume too', () => {
    const checked = create('freebsd-server')
      .boot()
      .console.match(/^\S+(?=: FILE SYSTEM CLEAN)/gm);
    expect([checked?.length, checked?.[0], checked?.[3]]).toEqual([4, ROOT, '/dev/da0s1a']);
  });

  test('freebsd-desktop boots without its failok device', () => {
    expect(create('freebsd-desktop', { '/dev/da7p1': 'absent' }).boot().state).toBe('multiuser');
  });

  test('openbsd has one disk, and turns soft updates on where it asks', () => {
    const system = create('openbsd', { '0123456789abcdef.e': 'new:8m' });
    expect(mounts(system).at(-1)?.ordering).toBe('soft-updates');
    const disks = system.run((sys) => sys.devices({})).map(({ disk }) => disk);
    expect(disks).toEqual(new Array(3).fill('0123456789abcdef'));
  });

  test.each([
    ['bad-device-twice', 'bad-device-twice: lines 2 and 3'],
    ['bad-pass-number', 'bad-pass-number: line 3, field 6 (pass)'],
  ])('%s is refused', (name, message) => expect(() => create(name)).toThrow(message));
});
