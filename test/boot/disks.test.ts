import { boot, checkImage, makeImage } from 'bgfsck';
import { Random } from '../../messages/bus/random';
import { readBytes } from '../../ufs/medium';
import { findSuperblock } from '../../ufs/probe';

const SPARE = '/dev/ada1p1';
const SIZE = 4 * 2 ** 20;
const fstabWith = (line: string): string => `/dev/ada0p2 / ufs rw 1 1\n${SPARE} /mnt ufs ${line}`;
const volume = readBytes(makeImage(SIZE), 0, SIZE);
const fs = findSuperblock(makeImage(SIZE));

const CONTENTS = {
  'a lost superblock': volume.slice().fill(0, fs.offset, fs.offset + 8192),
  'an impossible superblock': volume.slice().fill(0xff, fs.offset + 48, fs.offset + 56),
  'half of a volume': volume.slice(0, SIZE / 2),
  zeros: new Uint8Array(SIZE),
  'an odd amount of noise': new Random(1).bytes(100_001),
  nothing: new Uint8Array(0),
};

describe.each(Object.entries(CONTENTS))('a disk that holds %s', (_, bytes) => {
  const bootWith = (line: string) =>
    boot({ fstab: fstabWith(line), disks: { '/dev/ada0p2': 'new:4m', [SPARE]: bytes } });

  test.each(['rw,noauto 0 0', 'rw,failok 0 0', 'rw,failok 2 2'])('boots as %s', (line) => {
    const system = bootWith(line);
    expect(system.state).toBe('multiuser');
    expect(system.notes).toEqual([expect.stringContaining('attached as it is')]);
    expect(system.fs.statSync(SPARE).size).toBe(bytes.length);
  });

  test('stops in single-user mode if the boot is to check it but not mount it', () => {
    expect(bootWith('rw,noauto 2 2').state).toBe('singleUser');
  });

  test('is refused if the boot must mount it', () => {
    expect(() => bootWith('rw 2 2')).toThrow(SPARE);
  });
});

test("the machine's own fsck_ffs brings a lost superblock back", () => {
  const disks = { [SPARE]: CONTENTS['a lost superblock'] };
  const system = boot({ fstab: fstabWith('rw,noauto 0 0'), disks });
  const backup = (fs.backupAddress * fs.fragmentBytes) / 512;
  system.shell.run(`fsck_ffs -y -b ${backup} ${SPARE}; mount /mnt; mkdir /mnt/d; halt`);
  expect(system.shell.failed).toBe(false);
  expect(checkImage(system.disks[SPARE])).toMatchObject({ clean: true, files: 3 });
});
