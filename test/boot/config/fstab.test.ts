import fc from 'fast-check';
import { diskOf, nearestName } from '../../../boot/config/device-names';
import { InputError } from '../../../messages/host-errors';
import {
  MAX_FSTAB_BYTES,
  MAX_VOLUMES,
  OWN_ROOT_DEVICE,
  parseFstab,
} from '../../../boot/config/fstab';

const ROOT = '/dev/ada0p2 / ufs rw 1 1\n';
const second = (line: string) => parseFstab(ROOT + line).volumes[1];
const mountPoints = (text: string) => parseFstab(text).volumes.map((volume) => volume.mountPoint);

describe('a line', () => {
  test('needs only four fields, and is then never checked', () => {
    expect(second('/dev/da0a /a ufs rw')).toMatchObject({ line: 2, mountPoint: '/a', pass: 0 });
  });

  test.each([
    ['/My\\040Files', '/My Files'],
    ['\\57srv\\57a', '/srv/a'],
    ['/a\\sb\\tc\\\\d', '/a b\tc\\d'],
    ['/caf\\303\\251', '/café'],
    ['/a//b/./c/../d/', '/a/b/d'],
    ['/c#', '/c#'],
    ['/My\\ Files', '/My Files'],
    ['/a\\\\', '/a\\'],
  ])('spells %s for the mount point %j', (written, meant) => {
    expect(second(`/dev/da0a ${written} ufs rw 0 2 # a comment`).mountPoint).toBe(meant);
  });

  test.each([
    ['noatime,rw', { options: { readOnly: false, noAccessTimes: true }, mountedWritable: true }],
    ['sync,ro', { options: { readOnly: true, sync: true }, mountedWritable: false }],
    ['async,rq', { options: { async: true, userQuota: true } }],
    ['rw,softdep,userquota', { options: { softUpdates: true, userQuota: true } }],
    ['rw,noauto', { automatic: false, mountedWritable: false }],
    ['late,failok,rw', { late: true, optional: true }],
    ['defaults,nofail', { optional: true, mountedWritable: true }],
  ])('takes the options %s in any order', (words, expected) => {
    expect(second(`/dev/da0a /a ufs ${words} 0 2`)).toMatchObject(expected);
  });

  test.each([
    ['/dev/da0b none swap sw 0 0', 'swap is not simulated'],
    ['/dev/da0b /old ufs noatime,xx 0 0', 'marked to be ignored'],
    ['tank/home /home zfs rw 0 0', 'zfs is not simulated'],
  ])('is passed over with a note: %s', (line, note) => {
    const { volumes, notes } = parseFstab(ROOT + line, 'my.fstab');
    expect(volumes).toHaveLength(1);
    expect(notes).toEqual([expect.stringMatching(`^my.fstab: line 2: .*${note}`)]);
  });

  test('names its device without the quotes that Linux allows', () => {
    expect(second('LABEL="data" /a ufs rw').device).toBe('LABEL=data');
  });

  test('keeps its volume when it has options that are not simulated', () => {
    const { volumes, notes } = parseFstab('/dev/wd0a / ffs rw,log,nodev 1 1');
    expect(volumes[0].device).toBe('/dev/wd0a');
    expect(notes).toEqual(['fstab: line 1: not simulated, and ignored: log, nodev']);
  });

  test.each([
    ['/dev/da0a /a ufs', 'line 2, field 4 (options): is missing'],
    ['/dev/da0a /My Files ufs rw 2 2', 'line 2, field 7: "2" is one too many'],
    ['/dev/da0a /a ufs rw 2 two', 'line 2, field 6 (pass): "two" is not a whole number'],
    ['/dev/da0a /a ufs rw -1 2', 'line 2, field 5 (dump): "-1"'],
    ['/dev/da0a a ufs rw 2 2', 'line 2, field 2 (mount point): "a" does not begin with /'],
    ['/dev/da0a /a\\q ufs rw 2 2', 'line 2, field 2 (mount point): "/a\\q" has a bad escape'],
    ['/dev/da0a /a\\000 ufs rw 2 2', 'has a bad escape, \\000'],
    ['/dev/da0a /a ufs RO 2 2', 'line 2, field 4 (options): "RO" has RO, which is written ro'],
    [`/dev/da0a /${'n'.repeat(256)} ufs rw`, 'has a name of over 255 bytes'],
    ['/dev/ada0p2 /usr ufs rw 2 2', 'lines 1 and 2: /dev/ada0p2 is mounted twice'],
    ['/dev/da0a / ufs rw 2 2', 'lines 1 and 2: two volumes are mounted on /'],
  ])('is refused with its place and the cause: %s', (line, message) => {
    expect(() => parseFstab(ROOT + line, 'my.fstab')).toThrow(message);
    expect(() => parseFstab(ROOT + line, 'my.fstab')).toThrow(/^my\.fstab: line/);
  });
});

describe('the order of mounting', () => {
  test('puts a volume after the one that holds its mount point', () => {
    const text = `/dev/a /usr/local ufs rw\n/dev/b /usr ufs rw\n${ROOT}`;
    expect(mountPoints(text)).toEqual(['/', '/usr', '/usr/local']);
  });

  test('puts late volumes last, with all that lies below them', () => {
    const text = `${ROOT}/dev/a /a ufs rw,late\n/dev/b /a/b ufs rw\n/dev/c /c ufs rw`;
    expect(mountPoints(text)).toEqual(['/', '/c', '/a', '/a/b']);
  });

  test('begins with a root of the system’s own if the fstab has none that is UFS', () => {
    const { volumes, notes } = parseFstab('/dev/sda1 / ext4 defaults 0 1\n/dev/sdb1 /d ufs rw');
    expect(volumes.map(({ device }) => device)).toEqual([OWN_ROOT_DEVICE, '/dev/sdb1']);
    expect(notes.at(-1)).toContain('no UFS root');
  });
});

describe('an fstab as an editor saves it', () => {
  const text = `# Café\n${ROOT}/dev/da0a\t/données ufs rw 2 2\n`;
  const utf16 = (source: string) => Buffer.from(source, 'utf16le');

  test.each([
    ['CRLF', Buffer.from(text.replaceAll('\n', '\r\n'))],
    ['CR', Buffer.from(text.replaceAll('\n', '\r'))],
    ['a byte-order mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16', utf16(`\ufeff${text}`)],
    ['big-endian UTF-16', utf16(`\ufeff${text}`).swap16()],
    ['UTF-16 without a mark', utf16(text)],
    ['Latin-1', Buffer.from(text, 'latin1')],
    ['no last newline', Buffer.from(text.trimEnd())],
    ['non-breaking spaces', Buffer.from(text.replaceAll(' ', '\u00a0'))],
    ['a DOS end-of-file mark', Buffer.from(`${text}\x1a`)],
  ])('reads the same with %s', (_, bytes) => {
    expect(parseFstab(bytes)).toEqual(parseFstab(text));
    expect(parseFstab(bytes).volumes[1].mountPoint).toBe('/données');
  });
});

describe('input that is no fstab', () => {
  test('is refused past the limits', () => {
    expect(() => parseFstab(new Uint8Array(MAX_FSTAB_BYTES + 1))).toThrow('the limit, 1 MiB');
    expect(() => parseFstab('x'.repeat(MAX_FSTAB_BYTES))).toThrow('longer than 1023 bytes');
    const lines = Array.from({ length: MAX_VOLUMES }, (_, n) => `/dev/da${n} /m${n} ufs rw`);
    expect(() => parseFstab(ROOT + lines.join('\n'))).toThrow('more than 256 UFS volumes');
  });

  test('gives an InputError or an fstab whose first volume is the root, whatever it holds', () => {
    const words = ['/', '/a', '/a/..', 'ufs', 'rw', 'ro,late', 'noauto', '2', '\\', '\\57', '#'];
    const line = fc.array(fc.constantFrom(...words), { maxLength: 7 }).map((all) => all.join(' '));
    const input = fc.oneof(
      fc.uint8Array(),
      fc.array(line, { maxLength: 3 }).map((lines) => lines.join('\n')),
    );
    const property = fc.property(input, (source) => {
      try {
        return parseFstab(source).volumes[0].mountPoint === '/';
      } catch (error) {
        return error instanceof InputError;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

describe('device names', () => {
  test.each([
    ['/dev/ada0p2', 'ada0'],
    ['/dev/da10s1a', 'da10'],
    ['/dev/ada1p3.eli', 'ada1'],
    ['/dev/mirror/gm0s1a', 'mirror/gm0'],
    ['/dev/wd0e', 'wd0'],
    ['0123456789abcdef.d', '0123456789abcdef'],
    ['ROOT.e', 'ROOT'],
    ['/dev/sdb12', 'sdb'],
    ['/dev/nvme0n1p2', 'nvme0n1'],
    ['/dev/mmcblk0p1', 'mmcblk0'],
    ['/dev/disk/by-id/ata-X-part2', 'disk/by-id/ata-X'],
    ['/dev/gpt/root', 'gpt/root'],
    ['LABEL=data', 'LABEL=data'],
  ])('%s is on the disk %s', (device, disk) => expect(diskOf(device)).toBe(disk));

  test('the nearest to a slip is the one that was meant', () => {
    expect(nearestName('ada0p4', ['/dev/ada0p2', '/dev/ada0p4', '/dev/da0'])).toBe('/dev/ada0p4');
  });
});
