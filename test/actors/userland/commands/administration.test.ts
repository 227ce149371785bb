import { ofType } from 'bgfsck';
import { Operator, ROOT, TWO_VOLUMES, USR } from '../operator';

let sh: Operator;
beforeEach(() => (sh = new Operator({ fstab: TWO_VOLUMES })));

/** From section 1 of the paper. */
const AT_NOON = `
# Take the snapshot
mount -u -o snapshot /usr/snap.noon /usr
# Attach it to /dev/md0
mdconfig -a -t vnode -u 0 -f /usr/snap.noon
# Mount it for user access
mount -r /dev/md0 /backups/usr/noon
`;
const AFTERWARDS = `
# Unmount snapshot
umount /backups/usr/noon
# Detach it from /dev/md0
mdconfig -d -u 0
# Delete the snapshot
rm -f /usr/snap.noon
`;

test("the paper's noon scripts keep the morning's files, and then give all the space back", () => {
  sh.out('mkdir -p /backups/usr/noon /usr/home; workload churn /usr/home --ops 60');
  const morning = sh.describe('/usr/home');
  const empty = new Operator({ fstab: TWO_VOLUMES }).out('df -i /usr');

  expect(sh.run(AT_NOON)).toEqual({ out: '', error: '', failed: false });
  sh.out('rm -r /usr/home; workload churn /usr/home --ops 60 --seed 2; rm -r /usr/home; sync');
  expect(sh.describe('/backups/usr/noon/home')).toBe(morning);
  expect(sh.error('touch /backups/usr/noon/f')).toMatch(/Read-only/);
  expect(sh.error('mdconfig -d -u 0')).toBe('mdconfig: md0: Device busy');

  expect(sh.run(AFTERWARDS)).toEqual({ out: '', error: '', failed: false });
  expect(sh.out('sync; df -i /usr')).toBe(empty);
  sh.expectSound();
});

test('a snapshot is marked as one, refuses writes, and passes fsck_ffs', () => {
  sh.out('echo text > /usr/f; mksnap_ffs /usr/.snap/one');
  expect(sh.out('stat -f %Sf /usr/.snap/one')).toBe('snapshot\n');
  expect(sh.error('echo x >> /usr/.snap/one')).toMatch(/not permitted/);
  expect(sh.out('mdconfig /usr/.snap/one; fsck_ffs -fn md0')).toMatch(
    /^md0\n.*Phase 5[^\n]*\n\d+ files/s,
  );
  expect(sh.error('mksnap_ffs /usr /elsewhere')).toMatch(/must be a file on it/);
  expect(sh.error('mksnap_ffs /usr/f')).toBe(
    'mksnap_ffs: Cannot create snapshot /usr/f: File exists',
  );
});

test('mount lists, updates, and mounts from the fstab', () => {
  const usr = (script: string): string => sh.lines(`${script}; mount`)[1];
  expect(sh.lines('mount')[0]).toBe(`${ROOT} on / (ufs, local, soft-updates)`);
  expect(usr('mount -u -o noatime,async /usr')).toBe(
    `${USR} on /usr (ufs, asynchronous, local, noatime)`,
  );
  expect(usr('umount /usr/; mount -r /usr')).toBe(`${USR} on /usr (ufs, local, read-only)`);
  expect(usr('mount -u /usr')).toBe(`${USR} on /usr (ufs, local, soft-updates)`);
  expect(usr('umount -a; mount -a')).toBe(`${USR} on /usr (ufs, local, soft-updates)`);
  expect(sh.error('cd /usr; umount /usr')).toBe('umount: unmount of /usr failed: Device busy');
  expect(sh.error('mount -u -o fast /usr')).toBe('mount: mount option <fast> is unknown');
  expect(sh.error(`mount ${USR} /none`)).toBe('mount: /none: No such file or directory');
});

test('newfs and tunefs change an unmounted volume, and refuse a mounted one', () => {
  sh.out('echo text > /usr/f');
  expect(sh.error(`newfs ${USR}`)).toBe(`newfs: ${USR} is mounted on /usr`);
  expect(sh.error('tunefs -n disable /usr')).toMatch(/mounted for writing/);
  expect(sh.out('cat /usr/f; umount /usr; newfs -O1 -b 8192 -f 1024 /usr')).toMatch(
    /^text\n.*block size 8192, fragment size 1024\n\tusing \d+ cylinder groups/,
  );
  sh.out('tunefs -n enable -L work /usr; mount /usr');
  expect(sh.out('ls /usr; dumpfs -m /usr')).toMatch(/newfs -L work -O 1 -U .*-b 8192/);
  expect(sh.out('dumpfs /usr')).toMatch(/^magic\t11954 \(UFS1\).*\ncg 3:/s);
  expect(sh.error('dumpfs /dev/null')).toMatch(/^dumpfs: \/dev\/null: /);
  sh.expectSound();
});

test('an empty memory disk holds a volume, and leaves no file behind', () => {
  sh.out('mkdir /mnt; mdconfig -a -t malloc -s 2m -u 3; newfs -U md3; mount /dev/md3 /mnt');
  expect(
    sh.out('echo text > /mnt/f; umount /mnt; mount /dev/md3 /mnt; cat /mnt/f; mdconfig -l'),
  ).toBe('text\nmd3\n');
  expect(sh.out('umount /mnt; mdconfig -d -u 3; mdconfig -l; find / -type f')).toBe('');
  sh.expectSound();
});

test('a check can be run by hand, as the boot would run it', () => {
  sh = new Operator({ fstab: TWO_VOLUMES, rc: { background_fsck_delay: -1 } });
  sh.out('workload churn /usr/w --ops 100; crash; boot');
  expect(sh.out('mount')).toContain('unchecked');
  expect(sh.out('nice -4 fsck -B -p')).toMatch(/Reclaimed: /);
  expect(sh.out('mount')).not.toContain('unchecked');
  sh.expectSound();
});

test('nice lowers the priority of one command, and time measures it', () => {
  const reader = `dd if=${USR} of=/dev/null bs=8k count=20 skip=99 status=none`;
  const seconds = (nice: string): number =>
    parseFloat(
      sh.run(
        `dd if=${USR} of=/dev/null bs=8k count=2000 status=none & time ${nice} ${reader}; wait`,
      ).error,
    );
  expect(seconds('nice -n 10') - seconds('')).toBeGreaterThan(1);
  expect(sh.error('nice cd /')).toBe('nice: cd: only the shell itself can run it');
});

test('dd stops at a block that cannot be read, or with noerror puts zeros in its place', () => {
  const image = `dd if=${USR} of=/copy bs=64k count=8`;
  const failing = (): Operator => new Operator({ fstab: TWO_VOLUMES, faults: ['bad-sector:1'] });
  const [stopped, patient] = [failing(), failing()];
  for (const each of [stopped, patient]) each.run(`dd if=${USR} of=/dev/null count=1`);
  expect(stopped.error(image)).toBe(`dd: ${USR}: Input/output error`);
  expect(patient.run(`${image} conv=noerror,sync`).error).toMatch(
    /error at byte 0\n7\+1 records in\n8\+0 /,
  );
  expect(patient.out('hexdump -s 66908 -n 4 /copy')).toContain('19 01 54 19');
});

test.each([
  ['-d', 'debug'],
  ['-r', 'forgetInodes'],
  ['-S', 'surrender'],
  ['-z', 'clearSlack'],
  ['-Z', 'zeroFreeSpace'],
  ['-c 3', 'convert'],
  ['--insist', 'insist'],
])('fsck_ffs %s asks the back end for %s and nothing else', (flag, option) => {
  const asked: string[] = [];
  sh.system.trace.pipe(ofType('fsck_ffs.check')).subscribe(({ options }) => {
    asked.push(...Object.entries(options).flatMap(([name, on]) => (on === true ? [name] : [])));
  });
  sh.out(`umount /usr; fsck_ffs -E -y ${flag} /usr`);
  expect(asked).toEqual([option]);
});

test('fsck_ffs refuses the conversions of 4.4BSD, as FreeBSD does', () => {
  expect(sh.error('fsck_ffs -c 2 /usr')).toBe('fsck_ffs: cannot do level 2 conversion');
});
