import { groupMapAddress } from '../../../ufs/geometry';
import { findSuperblock } from '../../../ufs/probe';
import { describeWith, sharedImage } from '../../support/outside';
import { changeSuperblock, dumpLines, failureOf, FORMATS, newVolume, Transcript } from '../volumes';

test('a cylinder group is laid out as FreeBSD lays it out', () => {
  const lines = dumpLines(newVolume());
  expect(lines.slice(lines.indexOf('cg 0:'), lines.indexOf('cg 1:'))).toEqual([
    'cg 0:',
    'magic\t90255\ttell\t20000\ttime\tSun Sep  9 01:46:40 2001',
    'cgx\t0\tndblk\t520\tniblk\t384\tinitiblk 256\tunrefs 0',
    'nbfree\t54\tndir\t2\tnifree\t380\tnffree\t21',
    'rotor\t0\tirotor\t0\tfrotor\t0',
    'frsum\t0\t0\t0\t0\t0\t0\t3',
    'sum of frsum: 21',
    'clusters 1-3:\t0\t0\t0',
    'clusters size 4 and over: 1',
    'clusters free:\t11-64',
    'inodes used:\t0-3',
    'blks free:\t65-71, 73-79, 81-519',
    '',
  ]);
});

test.each(FORMATS)('the command that -m prints makes the same volume: %s', (format) => {
  const volume = newVolume(`${format} -U -L usr -b 8k -f 2k -i 8k -m 3 -t`);
  const flags = dumpLines(volume, '-m')[1].replace(/^newfs | disk $/g, '');
  expect(dumpLines(newVolume(flags))).toEqual(dumpLines(volume));
});

test('-l gives the name that FreeBSD knows the volume by', () => {
  const volume = changeSuperblock(newVolume(), { idHigh: 0xab, idLow: -1 });
  expect(dumpLines(volume, '-l')).toEqual(['/dev/ufsid/000000abffffffff']);
});

test('a damaged group is passed over, and reported at the end', () => {
  const volume = newVolume();
  const fs = findSuperblock(volume);
  volume.write(groupMapAddress(fs, 1) * fs.fragmentBytes, new Uint8Array(512).fill(0xff));
  const out = new Transcript();
  expect(failureOf(() => dumpLines(volume, '', out))).toEqual({
    status: 1,
    message: 'disk: damage in cg 1; run fsck_ffs',
  });
  expect(out.printed.filter((line) => /^cg \d/.test(line))).toEqual(['cg 0:', 'cg 2:', 'cg 3:']);
});

test('control characters on the volume do not reach the terminal', () => {
  const volume = changeSuperblock(newVolume(), { lastMountedOn: '/\x1b[2J{label}', label: 'a\nb' });
  expect(dumpLines(volume, '-s').slice(-2).join()).toMatch('/\\033[2J{label},volname\ta\\012b');
});

test('flags that it does not know are shown as a number', () => {
  const volume = changeSuperblock(newVolume(), { flags: 0x800a });
  expect(dumpLines(volume, '-s')).toContain('flags\tsoft-updates+journal unknown-flags (0x8000)');
});

test('two kinds of output at once are refused', () => {
  expect(() => dumpLines(newVolume(), '-f -m')).toThrow('give only one of');
});

describeWith('shared', "on a FreeBSD kernel's volume", () => {
  test('-ff lists the 430 free fragments, and -f the same as ranges', () => {
    const volume = sharedImage('freebsd-little-endian');
    const expanded = dumpLines(volume, '-f').flatMap((line) => {
      const [first, last = first] = line.split('-').map(Number);
      return Array.from({ length: last - first + 1 }, (_, index) => String(first + index));
    });
    expect(dumpLines(volume, '-ff')).toEqual(expanded);
    expect(expanded).toHaveLength(430);
  });

  test('all three check-hashes are named, and hold', () => {
    const lines = dumpLines(sharedImage('freebsd-big-endian'));
    expect(lines).toContain('check hashes\tsuperblock cylinder-groups inodes ');
  });
});
