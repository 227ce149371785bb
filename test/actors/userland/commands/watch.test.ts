import { Operator, TWO_VOLUMES } from '../operator';

describe('trace', () => {
  test('tells the story of a mkdir and a sync in at most 40 lines', () => {
    const lines = new Operator().lines('trace on; mkdir /a; sync');
    expect(lines.length).toBeLessThanOrEqual(40);
    for (const line of lines) expect(line).toMatch(/^ +\d+\.\d{6} #\d+ /);
    const story = [
      'mkdir path=/a',
      'the new name "a" in directory 2 \\(/\\) waits for new inode \\d+ \\(/a\\) \\[inode-before-name\\]',
      'vfs-gate sync',
      'the new name "a" in directory 2 \\(/\\) is left out',
      'disk.write entries of directory 2 \\(/\\).*1 rolled back',
      'done new inode \\d+ \\(/a\\)',
      'disk.write entries of directory 2 \\(/\\)',
      'done the new name "a"',
    ];
    expect(lines.join('\n')).toMatch(new RegExp(story.join('.*'), 's'));
  });

  test('shows routine traffic only when asked, and nothing once it is off', () => {
    const sh = new Operator();
    expect(sh.out('trace on; ls /; echo text')).toBe('text\n');
    expect(sh.out('trace on --all; ls /')).toMatch(/cache\.find.*\(for #\d+\)/);
    expect(sh.lines('trace on --type ffs.lookup; mkdir /a')).toEqual([
      expect.stringContaining('ffs.lookup "a"'),
    ]);
    for (const line of sh.lines('trace on --actor disk-driver; sync'))
      expect(line).toContain('disk-driver:ada0');
    expect(sh.out('trace off; mkdir /b; sync')).toBe('');
    expect(sh.error('trace on --typo')).toMatch(/^trace: illegal option --typo; usage/);
  });

  test('knows the names from before it began, shows a refusal, and lasts across a boot', () => {
    const sh = new Operator({ fstab: TWO_VOLUMES });
    sh.out('echo a > /usr/early; trace on');
    expect(sh.out('sync')).toContain(
      'done the new name "early" in directory 2 (/usr) on /dev/ada1p1',
    );
    expect(sh.run('mkdir /usr').out).toMatch(/mkdir path=\/usr.*\n.*reply error=EEXIST/);
    expect(sh.out('crash; boot; waitfsck')).toMatch(
      /power cut.*volume-check: deferred.*snapshot.step 8/s,
    );
  });
});

test('ps says what each thread waits for, and what each actor holds', () => {
  const sh = new Operator();
  const text = sh.out('mkdir /a; nice -5 sleep 9 & sync & sleep 0.001; ps aux');
  expect(text).toMatch(/^ *\d+ +\d+ +5 S +0\.00 nice +the end of a sleep$/m);
  expect(text).toMatch(/ D +0\.00 sync +writes to \/dev\/ada0p2$/m);
  expect(text).toMatch(/\[writes to \/dev\/ada0p2\] +a disk write$/m);
  expect(text).toMatch(/^soft-updates +\d+ running, 5 pending updates$/m);
  expect(text).toMatch(/^disk-driver:ada0 +\d+ running, 1 request in hand$/m);
});

test('jobs lists how each has ended, until the next wait', () => {
  const sh = new Operator();
  sh.run('sleep 9 | cat & true && false & sleep 8 & sleep 1; kill %3');
  expect(sh.lines('jobs')).toEqual([
    '[1]   Running sleep 9 | cat',
    '[2]   Done(1) true && false',
    '[3] + Killed  sleep 8',
  ]);
  expect(sh.out('wait; jobs')).toBe('');
});

test('iostat counts the writes that the disk has completed', () => {
  let [writes, bytes] = [0, 0];
  const completed = ({ data }: { data: Uint8Array }) =>
    void ([writes, bytes] = [writes + 1, bytes + data.length]);
  const sh = new Operator({ watcher: { queued: () => undefined, completed } });
  const [, total, idle] = sh
    .lines('mkdir /a; sync; iostat -I -c 2')
    .map((line) => line.split(/ +/));
  expect([total[0], total[2], total[4]]).toEqual(['ada0', `${writes}`, `${bytes / 1024}`]);
  expect(idle.slice(1, 5)).toEqual(['0', '0', '0', '0']);
  expect(sh.error('iostat da9')).toBe('iostat: da9: no such disk; use ada0');
});

test("dmesg has this boot's kernel messages, and no command's output", () => {
  const sh = new Operator();
  sh.out('echo mine; crash; boot');
  const text = sh.out('dmesg');
  expect(text).toMatch(/^\[ +\d+\.\d{6}\] WARNING: \/ was not properly dismounted$/m);
  expect(text.match(/Starting file system checks|mine/g)).toHaveLength(1);
});

describe('inspect', () => {
  test('marks what the disk lacks, and lists the updates in their order', () => {
    const sh = new Operator();
    const text = sh.out('echo hi > /f; inspect /f');
    expect(text).toMatch(/^\* name "f" +inode \d+ +-$/m);
    expect(text).toMatch(/^\* mode +-rw-r--r-- +a free inode$/m);
    expect(text).toMatch(
      /2\. new inode \d+, after 1 \[bitmap-before-inode\]\n +3\. the new name "f".*after 2/,
    );
    const flushed = sh.out('fsync /f; inspect /f');
    expect(flushed).toMatch(/block 0 +at (\d+) +at \1\nNo update is pending/);
    expect(flushed).not.toContain('*');
  });

  test('shows the entries in which a directory differs', () => {
    const sh = new Operator({ disks: { '/dev/ada0p2': 'new:8m:-U -O1' } });
    const text = sh.out('mkdir /d; touch /d/old /d/same; sync; mv /d/old /d/new; inspect /d');
    expect(text).toMatch(/\* entry "new" +inode (\d+) +-\n\* entry "old" +- +inode \1\n/);
    expect(text).not.toContain('"same"');
  });

  test("follows a snapshot's blocks from not copied to copied and claimed", () => {
    const sh = new Operator();
    const counts = (script: string) => {
      const legend = sh
        .out(`${script}; sync; inspect /.snap/s`)
        .matchAll(/^ \S (\D+?) +([\d,]+) /gm);
      return Object.fromEntries(
        [...legend].map(([, name, count]) => [name, Number(count.replace(',', ''))]),
      );
    };
    sh.out('dd if=/dev/zero of=/a bs=32k count=14; dd if=/dev/zero of=/b bs=32k count=5');
    const taken = counts('mksnap_ffs /.snap/s');
    expect(Object.values(taken).reduce((a, b) => a + b)).toBe(2048);
    const written = counts('dd if=/dev/zero of=/b bs=32k count=3 conv=notrunc');
    expect(written).toEqual({
      ...taken,
      copied: taken.copied + 3,
      'not copied': taken['not copied'] - 3,
    });
    expect(counts('rm /b').claimed).toBe(2);
  });
});
