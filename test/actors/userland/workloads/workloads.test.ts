import { andrew, churn, postmark, WORKLOADS } from '../../../../actors/userland/workloads';
import { Operator, ROOT, TWO_VOLUMES } from '../operator';

const on = (disk: string): Operator => new Operator({ disks: { [ROOT]: disk } });

test('churn makes every kind of change', () => {
  const { system } = new Operator();
  const calls = new Set<string>();
  system.trace.subscribe(({ to, type }) => to === 'vfs-gate' && calls.add(type));
  expect(system.run(churn('/w'))).toMatchObject({
    directory: '/w/churn.1',
    operations: 500,
    refused: 0,
  });
  const wanted =
    'pwrite ftruncate unlink link symlink mkfifo rename mkdir rmdir fchmod fchown fchflags futimes extattrSet fsync sync';
  expect([...calls]).toEqual(expect.arrayContaining(wanted.split(' ')));
});

test('a misspelt option is refused', () => {
  expect(() => churn('/w', { ops: 5 } as never)).toThrow("unknown option 'ops': use operations, ");
});

test("the workload's seed alone decides the tree that churn leaves", () => {
  const tree = (seed: number, machineSeed: number, options: string): string => {
    const sh = new Operator({ seed: machineSeed, fstab: `${ROOT} / ufs ${options} 1 1` });
    sh.out(`workload churn /w --ops 60 --seed ${seed}`);
    return sh.out('find /w; find /w -type f -exec sha256 {} +');
  };
  expect(tree(5, 2, 'rw,async')).toBe(tree(5, 1, 'rw'));
  expect(tree(6, 1, 'rw')).not.toBe(tree(5, 1, 'rw'));
});

describe.each(['new:4m:-U', 'new:4m:-O1 -b 4096 -f 512'])('on %s', (disk) => {
  test.each(Object.keys(WORKLOADS))('%s fits, and leaves a sound volume', (name) => {
    const sh = on(disk);
    expect(sh.out(`workload ${name} /w --ops 300`)).toMatch(/^\w+: 300 operations in /);
    sh.expectSound();
  });
});

test('churn goes on when something else fills the volume', () => {
  const sh = on('new:4m:-U');
  const { out } = sh.run(
    'workload churn /w --ops 150 & sleep 1; dd if=/dev/zero of=/fill bs=4k; wait',
  );
  expect(out).toMatch(/^churn: 150 operations \(\d+ found no room\)/);
  sh.expectSound();
});

test("runs that share a directory touch neither each other's files nor the user's", () => {
  const sh = new Operator();
  sh.out('mkdir /w; echo mine > /w/f1; echo mine > /w/churn.2');
  sh.out('workload churn /w --ops 99 & workload churn /w --ops 99; wait');
  expect(sh.lines('ls /w; cat /w/f1 /w/churn.2').join(' ')).toBe(
    'churn.1 churn.2 churn.3 f1 mine mine',
  );
});

test('andrew has five phases, of which compiling takes most of the time', () => {
  const sh = new Operator();
  const { micros, phaseMicros } = sh.system.run(andrew('/w'));
  expect(Object.keys(phaseMicros)).toEqual(['setup', 'mkdir', 'copy', 'scan', 'read', 'compile']);
  expect(phaseMicros.compile).toBeGreaterThan(micros / 2);
  expect(sh.lines('find /w/andrew.1/source -type f')).toHaveLength(70);
  expect(sh.lines('find /w/andrew.1/copy -name "*.o" -o -name program')).toHaveLength(18);
});

test('andrew keeps its temporary files where it is told, and leaves none', () => {
  const sh = new Operator({ fstab: TWO_VOLUMES, disks: { [ROOT]: 'new:4m' } });
  let rootWrites = 0;
  sh.system.trace.subscribe((event) => {
    if (event.type === 'disk.written' && event.device === ROOT) rootWrites++;
  });
  sh.out('workload andrew /usr/w --tmp /tmp');
  // Two files for each of 17 sources, each with two writes when it is made and two when it goes.
  expect(rootWrites).toBeGreaterThanOrEqual(17 * 2 * 4);
  expect(sh.lines('find /tmp')).toEqual(['/tmp', '/tmp/cc.1']);
});

test('a workload with no end of its own stops when asked to', () => {
  const { system } = new Operator();
  const until = (): boolean => system.micros > 15e6;
  expect(system.run(andrew('/w', { operations: Infinity, until })).phaseMicros).toHaveProperty(
    'remove',
  );
  expect(system.micros).toBeLessThan(17e6);
});

test('postmark deletes its pool, and is far quicker under soft updates', () => {
  const [soft, classic] = ['new:8m:-U', 'new:8m'].map((disk) => {
    const sh = on(disk);
    const { micros } = sh.system.run(postmark('/w', { operations: 50 }));
    expect(sh.out('ls /w/postmark.1')).toBe('');
    return micros;
  });
  expect(soft * 3).toBeLessThan(classic);
});
