import * as fs from 'node:fs';
import { churn } from '../../../../actors/userland/workloads';
import { describeWith, runTool, scratchDirectory } from '../../../support/outside';
import { describeHostTree } from '../host-tree';
import { Operator, ROOT, TWO_VOLUMES, USR } from '../operator';

const FILL = `workload churn /usr/home --ops 100; find /usr -type p -delete
  dd if=/dev/random of=/usr/big bs=1k count=1024; setextattr user a b /usr/big /usr/home
  touch /usr/empty '/usr/two words'; setextattr user a b /usr/empty; truncate -s 700000 /usr/hole`;

function machine(flags = '-U'): Operator {
  const disks = { [ROOT]: 'new:256m:-U', [USR]: `new:64m:${flags}` };
  return new Operator({ fstab: TWO_VOLUMES, disks });
}

/** Restores the tapes in order, as one would after losing the disk. */
function restored(sh: Operator, ...tapes: string[]): string[] {
  const [work, tree] = [scratchDirectory(), scratchDirectory()];
  for (const tape of tapes) {
    sh.out(`export ${tape} ${work}/tape`);
    runTool('restore', ['-r', '-y', '-f', `${work}/tape`], { cwd: tree, input: '' });
  }
  fs.rmSync(`${tree}/restoresymtable`);
  return describeHostTree(tree);
}

function exported(sh: Operator, directory: string): string[] {
  const tree = scratchDirectory();
  sh.out(`export ${directory} ${tree}`);
  return describeHostTree(tree);
}

describeWith('restore', "Debian's restore", () => {
  test('gets the tree as it was at the snapshot from a dump taken during heavy writing', () => {
    const sh = machine();
    const { system } = sh;
    sh.out(FILL);
    const isStill = (line: string): boolean => !line.startsWith('/load');
    const before = exported(sh, '/usr');

    // Four writers work through the snapshot, and all the rest is destroyed as soon as it is taken.
    let isDumped = false;
    const options = { operations: Infinity, until: () => isDumped };
    const writers = [1, 2, 3, 4].map((seed) =>
      system.spawn(churn('/usr/load', { ...options, seed })),
    );
    // At step 7 the volume is on the disk and nothing has changed yet, so a copy of it is the snapshot.
    let disks = {};
    system.trace.subscribe(({ type, step }) => {
      if (type === 'snapshot.step' && step === 7) disks = system.forkDisks();
    });
    sh.out('sleep 1; dump -0 -f /tape /usr &');
    system.runUntil(() => system.console.includes('estimated'));
    sh.out('rm -r /usr/home /usr/empty; dd if=/dev/zero of=/usr/big bs=64k count=4 conv=notrunc');
    expect(system.console).not.toContain('DUMP IS DONE');
    sh.out('wait');
    isDumped = true;
    for (const writer of writers) expect(system.wait(writer).operations).toBeGreaterThan(30);

    const after = restored(sh, '/tape');
    expect(after.filter(isStill)).toEqual(before);
    const frozen = exported(new Operator({ fstab: TWO_VOLUMES, disks }), '/usr');
    // `export` leaves FIFOs out.
    expect(after.filter((line) => !/ 10644 /.test(line))).toEqual(frozen);
    expect(after.length).toBeGreaterThan(before.length + 20);
    expect(sh.out('find /usr -flags +snapshot')).toBe('');
    sh.expectSound();
  });

  test('rebuilds the latest tree from levels 0, 2, 1 and 9', () => {
    const sh = machine();
    const changes = [
      FILL,
      'mv /usr/home /usr/moved; workload churn /usr/more --ops 60 --seed 2; rm /usr/empty',
      'ln /usr/big /usr/moved/link; mkdir /usr/empty; chmod 600 /usr/hole',
      'rm -r /usr/more; echo new > /usr/empty/new; mv /usr/moved/churn.1 /usr/empty',
    ];
    [0, 2, 1, 9].forEach((level, step) => {
      sh.out(
        `${changes[step]}; find /usr -type p -delete; sleep 2; dump ${level}uf /tape${level} /usr`,
      );
    });
    expect(restored(sh, '/tape0', '/tape1', '/tape9')).toEqual(exported(sh, '/usr'));
    const [full, last] = sh.lines('stat -f %z /tape0 /tape9').map(Number);
    expect(last).toBeLessThan(full / 10);
    expect(sh.lines('cat /etc/dumpdates')[0]).toMatch(
      /^\/dev\/ada1p1 +0 Wed Feb 13 12:00:\d\d 2002$/,
    );
  });

  test.each(['-O1 -b 4096 -f 512 --byte-order big', '-U -b 65536 -f 8192'])(
    'reads the dump of an unmounted volume made with %s',
    (flags) => {
      const sh = machine(flags);
      sh.run(FILL);
      const tree = exported(sh, '/usr');
      sh.out('umount /usr; dump -0f /tape /usr');
      expect(restored(sh, '/tape')).toEqual(tree);
    },
  );

  test('finds snapshots empty, and with -h 0 does not find what is flagged nodump', () => {
    const sh = machine();
    sh.out('mksnap_ffs /usr/snap; mkdir /usr/cache; touch /usr/cache/f; chflags nodump /usr/cache');
    sh.out('dump -0 -h 0 -f /tape /usr');
    const names = restored(sh, '/tape').map((line) => line.replace(/ .* /, ' ').slice(0, 14));
    expect(names).toEqual(['/.snap -', '/snap e3b0c442']);
  });
});

test('a dump that finds no room says so, records no date, and releases its snapshot', () => {
  const sh = new Operator({ fstab: TWO_VOLUMES, disks: { [ROOT]: 'new:2m:-U' } });
  const free = sh.out('dd if=/dev/zero of=/usr/f bs=1m count=3; sync; df /usr');
  expect(sh.error('dump -0uf /tape /usr')).toMatch(/dump: \/tape: No space left on device$/);
  expect(sh.out('sync; df /usr; find / -name dumpdates')).toBe(free);
});

test.each([
  ['dump /usr', /give -f/],
  ['dump -f /tape /usr/.snap', /not a device or a mount point/],
  ['dump -f /tape /dev/null', /dump: \/dev\/null: /],
  ['dump -f /tape -T yesterday /usr', /bad time/],
])('%s is refused, and writes no tape', (script, message) => {
  const sh = machine();
  expect(sh.error(script)).toMatch(message);
  expect(sh.out('find / -type f')).toBe('');
});
