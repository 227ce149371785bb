import { createHash } from 'node:crypto';
import { Operator, ROOT, TWO_VOLUMES } from '../operator';

let sh: Operator;
beforeEach(() => (sh = new Operator({ fstab: TWO_VOLUMES })));

const TREE = `mkdir -p /t/a/b /t/empty; cd /t; echo hello > a/f; ln a/f hard; ln -s a/f soft
  mkfifo pipe; dd if=/dev/random of=a/b/big bs=1k count=500 status=none; chmod 4751 a/f
  chown -h 7:8 soft a/b; touch -t 200102030405.06 a/f; cd /`;

describe('listing', () => {
  beforeEach(() => sh.out(TREE));

  test('ls -l shows what BSD shows', () => {
    expect(sh.lines('ls -l /t')).toEqual([
      'total 12',
      'drwxr-xr-x  3 root  wheel  512 Feb 13 12:00 a',
      'drwxr-xr-x  2 root  wheel  512 Feb 13 12:00 empty',
      '-rwsr-x--x  2 root  wheel    6 Feb  3  2001 hard',
      'prw-r--r--  1 root  wheel    0 Feb 13 12:00 pipe',
      'lrwxr-xr-x  1 7     8        3 Feb 13 12:00 soft -> a/f',
    ]);
  });

  test('ls orders, marks and descends', () => {
    expect(sh.lines('ls -F /t')).toEqual(['a/', 'empty/', 'hard*', 'pipe|', 'soft@']);
    expect(sh.lines('ls -a /t/empty')).toEqual(['.', '..']);
    expect(sh.lines('ls -tr /t')[0]).toBe('hard');
    expect(sh.out('ls -R /t/a')).toBe('b\nf\n\n/t/a/b:\nbig\n');
    expect(sh.out('ls /t/empty /t/hard /t/a/b')).toBe('/t/hard\n\n/t/a/b:\nbig\n\n/t/empty:\n');
  });

  test('stat follows a format', () => {
    expect(sh.lines(`stat -f '%N %z %l %p %Lp %Sp %HT %Sm%SY' /t/hard`)).toEqual([
      '/t/hard 6 2 104751 751 -rwsr-x--x Regular File Feb  3 04:05:06 2001',
    ]);
    expect(sh.lines(`stat -f '%z%SY' /t/soft; stat -Lf %z /t/soft`)).toEqual(['3 -> a/f', '6']);
    expect(sh.out('stat -s /t/hard')).toContain('st_mode=0104751 st_nlink=2');
  });

  test.each([
    ['-type f', './a/b/big ./a/f ./hard'],
    ['-name "[ab]" -o -type l', './a ./a/b ./soft'],
    ['-name a -prune -o -type f -print', './hard'],
    ['-type f ! \\( -links 2 -o -empty \\)', './a/b/big'],
    ['-size +100k', './a/b/big'],
    ['-size 6c -perm -4000 -maxdepth 1', './hard'],
    ['-mindepth 2 -depth', './a/b/big ./a/b ./a/f'],
    ['-type f -newer hard', './a/b/big'],
    ['-mtime +300', './a/f ./hard'],
    ['-empty', './empty'],
    ['-user 7 -exec echo =\\{}= \\;', '=./a/b= =./soft='],
    ['-links 2 -type f -exec cat {} +', 'hello hello'],
  ])('find %s', (expression, found) =>
    expect(sh.lines(`cd /t; find . ${expression}`).join(' ')).toBe(found),
  );

  test('find deletes from the bottom up, and -x stays on its volume', () => {
    expect(sh.lines('find /t -delete; find -x /')).toEqual(['/', '/.snap', '/usr']);
  });

  test('du counts a file once, and agrees with df', () => {
    expect(sh.lines('du /t')).toEqual(['548\t/t/a/b', '556\t/t/a', '4\t/t/empty', '564\t/t']);
    const used = (): number => Number(sh.lines('sync; df /')[1].split(/ +/)[2]);
    const before = used();
    sh.out('rm -r /t');
    expect(before - used()).toBe(564);
  });
});

describe('copying and moving', () => {
  beforeEach(() => sh.out(TREE));

  test('cp -a and mv between volumes keep everything', () => {
    const tree = sh.describe('/t');
    sh.out('cp -a /t /copy; mv /t /usr');
    expect([sh.describe('/copy'), sh.describe('/usr/t')]).toEqual([tree, tree]);
    expect(sh.lines('ls /')).toEqual(['copy', 'usr']);
    sh.expectSound();
  });

  test('plain cp follows links, writes in place, and drops set-id bits', () => {
    sh.out('echo a longer text > /old; ln /old /other; cp /t/soft /old; cp /t/hard /new');
    expect(sh.out('cat /other; stat -f %Sp /new')).toBe('hello\n-rwxr-x--x\n');
    expect(sh.out('cp /dev/null /new; cp -n /old /new; cat /new')).toBe('');
  });

  test('cp keeps the holes of a file far larger than the volume', () => {
    sh.out('echo x > /x; dd if=/x of=/sparse bs=1m seek=500000; truncate -s +1t /sparse');
    const [original, copy] = sh.lines(`cp /sparse /usr; stat -f '%z %b' /sparse /usr/sparse`);
    expect([original, copy]).toEqual(['1623799627778 512', '1623799627778 448']);
    expect(sh.out('dd if=/usr/sparse bs=1 skip=500000m count=2')).toBe('x\n');
  });

  test.each([
    ['cp /t/hard /t/a/f', 'cp: /t/a/f and /t/hard are identical (not copied).'],
    ['cp /t /u', 'cp: /t is a directory (not copied).'],
    ['cp -R /t /t/empty', 'cp: /t/empty/t: cannot copy a directory into itself'],
    ['cp /t/hard /t/soft /none', 'cp: /none is not a directory'],
    ['mv /t /t/a', 'mv: rename /t to /t/a/t: Invalid argument'],
    ['ln -f /t/hard /t/a/../hard', 'ln: /t/hard and /t/a/../hard are the same directory entry'],
    ['cat /t/hard >> /t/a/f', 'cat: /t/hard: input file is output file'],
    ['rm /t', 'rm: /t: is a directory'],
    ['rm -rf /', 'rm: "/" may not be removed'],
    ['rm -rf /t/a/..', 'rm: "." and ".." may not be removed'],
    ['rmdir /t', 'rmdir: /t: Directory not empty'],
    ['mkdir -p /t/hard/d', 'mkdir: /t/hard/d: Not a directory'],
  ])('%s is refused, and nothing is lost', (script, message) => {
    expect(sh.error(script)).toBe(message);
    expect(sh.out('cat /t/hard')).toBe('hello\n');
  });

  test('a move that finds no room keeps its source', () => {
    sh.out('umount /usr; newfs -U -s 2m /usr; mount /usr');
    const tree = sh.describe('/t');
    expect(sh.error('dd if=/dev/zero of=/usr/fill bs=1m')).toMatch(/No space left.*records out/s);
    expect(sh.error('truncate -s -200k /usr/fill; mv /t /usr')).toContain('No space left');
    expect(sh.describe('/t')).toBe(tree);
  });

  test('rm -r does not follow a symbolic link', () => {
    expect(sh.out('mkdir /d; ln -s /t /d/link; rm -r /d; rm -f /d; cat /t/hard')).toBe('hello\n');
  });
});

test('sha256, wc, cmp and hexdump read files', () => {
  const hex = createHash('sha256').update('one two\nthree\n').digest('hex');
  sh.out(`printf 'one two\\nthree\\n' > /f; printf 'one two\\nthr33\\n' > /g; truncate -s 70 /z`);
  expect(sh.out('sha256 /f; sha256 < /f')).toBe(`SHA256 (/f) = ${hex}\n${hex}\n`);
  expect(sh.out('wc /f; cmp /f /f')).toBe('       2       3      14 /f\n');
  expect(sh.run('cmp /f /g')).toMatchObject({
    out: '/f /g differ: char 12, line 2\n',
    failed: true,
  });
  expect(sh.lines('hexdump /z')).toEqual([
    '00000000  00 00 00 00 00 00 00 00  00 00 00 00 00 00 00 00  |................|',
    '*',
    '00000040  00 00 00 00 00 00                                 |......|',
    '00000046',
  ]);
  expect(sh.out(`hexdump -s 66908 -n 4 ${ROOT}`)).toMatch(/^0001055c {2}19 01 54 19 /);
});

test('dd skips, seeks, truncates and counts', () => {
  sh.out('printf 0123456789 > /in; printf abcdefghij > /kept; cp /kept /cut');
  const copy = 'dd if=/in bs=2 skip=1 seek=2 count=1';
  expect(sh.out(`${copy} of=/kept conv=notrunc; ${copy} of=/cut; cat /kept /cut`)).toBe(
    'abcd23ghijabcd23',
  );
  expect(sh.run('dd if=/in of=/out bs=4 conv=sync').error).toMatch(
    /^2\+1 records in\n3\+0 records out\n12 bytes transferred in /,
  );
  const sparse = 'dd if=/dev/zero of=/s bs=64k count=16 conv=sparse';
  expect(sh.out(`${sparse}; stat -f '%z %b' /s`)).toBe('1048576 128\n');
});

test('modes, owners, flags, times and sizes change as asked', () => {
  const status = (format: string): string => sh.out(`stat -nf '${format}' /d/f`);
  sh.out('umask 027; mkdir -m 1777 /d; touch /d/f; touch -c /d/none');
  expect(sh.lines('umask; stat -f %Sp /d /d/*')).toEqual(['0027', 'drwxrwxrwt', '-rw-r-----']);
  sh.out('chmod -R a+x /d; chmod -w /d/f; chown -R nobody:operator /d; truncate -s 1k /d/f');
  sh.out('truncate -s +1 /d/f; touch -m -d 1999-12-31T23:59:59Z /d/f; chflags uchg,nodump /d/f');
  expect(status('%Sp %Su %Sg %z %m %Sf')).toBe(
    '-r-xr-x--x nobody operator 1025 946684799 uchg,nodump',
  );
  expect(sh.error('rm /d/f')).toBe('rm: /d/f: Operation not permitted');
  sh.out('chflags nouchg,dump /d/f');
  expect(status('%Sf')).toBe('-');
  expect(sh.error('touch -t 200102300000 /d/f')).toMatch(/illegal time/);
});

test('extended attributes are set, listed, read and removed', () => {
  sh.out('touch /f; setextattr user colour blue /f; setextattr -n user size 9 /f');
  expect(
    sh.lines('lsextattr user /f; getextattr user colour /f; getextattr -qx user size /f'),
  ).toEqual(['/f\tcolour\tsize', '/f\tblue', '39 00']);
  expect(sh.error('rmextattr user colour /f; getextattr user colour /f')).toBe(
    'getextattr: /f: Attribute not found',
  );
});

test('fsync makes a file outlive a crash', () => {
  sh.out('mkdir /usr/d; echo safe > /usr/d/f; fsync /usr/d/f; crash; boot');
  expect(sh.out('cat /usr/d/f')).toBe('safe\n');
});
