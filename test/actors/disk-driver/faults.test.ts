import { boot, checkImage, type DiskWrite, FAULTS, type SystemOptions } from 'bgfsck';
import { sameBytes } from '../../../ufs/bytes';
import { VolumeFlag } from '../../../ufs/superblock';

const DEVICE = '/dev/ada0p2';
const disks = { [DEVICE]: 'new:4m:-U -b 4096 -f 1024' };
/** More are tried with `BGFSCK_FAULT_SEEDS=500`. */
const SEEDS = Number(process.env.BGFSCK_FAULT_SEEDS ?? 2);

function machine(...faults: NonNullable<SystemOptions['faults']>) {
  return boot({ disks, faults });
}

test('a write cache loses what fsync acknowledged, but not at a clean shutdown', () => {
  const crashed = machine('write-cache:1');
  crashed.fs.writeFileSync('/f', 'text', { flush: true });
  expect(crashed.fork().boot().fs.existsSync('/f')).toBe(false);
  crashed.halt();
  expect(checkImage(crashed.disks[DEVICE])).toMatchObject({ clean: true, markedClean: true });
  expect(crashed.boot().fs.readFileSync('/f', 'utf8')).toBe('text');
});

test('reads see what a write cache still holds', () => {
  const system = boot({ disks, faults: ['write-cache:1'], cacheBytes: 2 ** 20, diskModel: 'ssd' });
  const text = 'sixteen letters.'.repeat(2 ** 17);
  system.fs.writeFileSync('/f', text, { flush: true });
  expect(system.fs.readFileSync('/f', 'utf8') === text).toBe(true);
});

test('a read error is EIO and a line on the console', () => {
  const system = machine('read-errors:1');
  expect(() => system.fs.readdirSync('/')).toThrow('EIO');
  expect(system.console).toMatch(/ada0p2: \[READ\(offset=\d+, length=\d+\)\] error = 5/);
});

test.each(['-U', '-O1'])('what a read error loses on %s is found at the next boot', (flags) => {
  const made = boot({ disks: { [DEVICE]: `new:4m:${flags} -b 4096 -f 1024` } });
  made.shell.run('mkdir /a /b; dd if=/dev/random of=/a/big bs=70000 count=1; echo text > /b/f');
  made.halt();
  let losses = 0;
  for (let read = 1; read <= 12; read++) {
    const system = made.fork({ faults: [`read-errors:${read}`] }).boot();
    system.shell.run('rm /a/big; mkdir /c; echo text > /c/f; mv /b/f /c/g; rmdir /b');
    system.halt();
    if (checkImage(system.disks[DEVICE]).clean) continue;
    losses++;
    const next = system.fork({ faults: [] }).boot();
    next.shell.run('waitfsck');
    next.halt();
    expect(checkImage(next.disks[DEVICE])).toMatchObject({ findings: [], markedClean: true });
  }
  expect(losses).toBeGreaterThan(0);
});

test('a background check does not vouch for a mount that has had a read error', () => {
  const system = machine('read-errors:1');
  expect(() => system.fs.readdirSync('/')).toThrow('EIO');
  system.run((sys) => sys.setVolumeFlags({ device: DEVICE, clear: VolumeFlag.uncleanAtMount }));
  system.halt();
  expect(checkImage(system.disks[DEVICE]).markedClean).toBe(false);
});

test('write errors make the volume read-only', () => {
  const system = machine('write-errors:1');
  expect(() => system.fs.writeFileSync('/f', 'text', { flush: true })).toThrow('EIO');
  expect(() => system.fs.mkdirSync('/d')).toThrow('EROFS');
  expect(system.console).toContain('the volume is now read-only');
});

test('a write that fails once is tried again', () => {
  const system = machine('flaky-writes:1');
  system.fs.writeFileSync('/f', 'text', { flush: true });
  expect(system.console).toContain('[WRITE(');
  expect(system.fork({ faults: [] }).boot().fs.readFileSync('/f', 'utf8')).toBe('text');
});

test('a bad sector is still bad after a reboot', () => {
  const system = machine('bad-sector:1');
  expect(() => system.fs.readdirSync('/')).toThrow('EIO');
  system.halt();
  expect(() => system.boot().fs.readdirSync('/')).toThrow('EIO');
});

test('a flipped bit and a misdirected write each spoil one write, in silence', () => {
  function writesWith(faults: SystemOptions['faults']): DiskWrite[] {
    const writes: DiskWrite[] = [];
    const watcher = {
      queued: (write: DiskWrite) => writes.push(write),
      completed: () => undefined,
    };
    const system = boot({ disks, faults, watcher });
    system.fs.writeFileSync('/f', 'text', { flush: true });
    expect(system.console).not.toContain('error');
    return writes;
  }
  const sound = writesWith([]);
  const changes = (faults: SystemOptions['faults']) =>
    writesWith(faults).flatMap(({ offset, data }, at) => [
      ...(offset === sound[at].offset ? [] : ['offset']),
      ...(sameBytes(data, sound[at].data) ? [] : ['data']),
    ]);
  expect(changes(['bit-flip:1'])).toEqual(['data']);
  expect(changes(['misdirected-write:1'])).toEqual(['offset']);
});

const ORDEAL = `
  workload churn /w --ops 25 & mksnap_ffs /snap; workload churn /w --ops 15 --seed 2; wait; sync
  workload churn /w --ops 10 --seed 3 & sleep 0.3; crash; boot
  workload churn /w --ops 25 --seed 4 & find / -type f -size -2000 -exec sha256 {} ';'; waitfsck; wait
  reboot; mksnap_ffs /snap2; ls -lR /; rm -r /w; rm -f /snap; sync`;

test.each(FAULTS)('%s never makes the system throw or hang', (fault) => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    const rc = { background_fsck_delay: 0, fsck_y_enable: true };
    const faults = [
      `${fault}:${1 + ((seed * 37) % (fault === 'read-errors' ? 150 : 400))}`,
    ] as const;
    const system = boot({ disks, faults, seed, rc, syncerDelaySeconds: 0.3, cacheBytes: 2 ** 20 });
    try {
      system.shell.run(ORDEAL.replaceAll('--seed ', `--seed ${seed}`));
      system.halt();
    } catch (cause) {
      throw new Error(`seed ${seed}: ${(cause as Error).stack}`, { cause });
    }
    expect(system.state).toBe('off');
  }
});
