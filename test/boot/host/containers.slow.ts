/** Real files from qemu-img and the compressors: each is named, and the printed command works. */
import * as fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { ImageFile } from '../../../boot/host/image-file';
import { readBytes } from '../../../ufs/medium';
import { bgfsck } from '../../support/cli';
import { describeWith, runTool, scratchDirectory } from '../../support/outside';
import { MEBIBYTE, words } from '../../support/volumes';
import { failureOf, newVolume } from '../../ufs/volumes';

const raw = Buffer.from(readBytes(newVolume('', 2 * MEBIBYTE), 0, 2 * MEBIBYTE));

describeWith('converters', 'a disk in another form', () => {
  let cwd: string;
  const sh = (line: string) => runTool('sh', ['-c', line], { cwd });
  const qemu = (format: string, name: string) => `qemu-img convert -O ${format} raw.bin ${name}`;
  const adviceFor = (name: string) => failureOf(() => ImageFile.open(join(cwd, name))).message;
  const follow = (advice: string) => sh(advice.split('convert it with: ')[1]);
  beforeEach(() => {
    cwd = scratchDirectory();
    fs.writeFileSync(join(cwd, 'raw.bin'), raw);
  });

  test.each([
    ['a qcow2 disk image', qemu('qcow2', 'vm')],
    ['a qcow2 disk image', qemu('qcow2 -c', 'vm')],
    ['a qcow disk image', qemu('qcow', 'vm')],
    ['a VMDK disk image', qemu('vmdk', 'vm')],
    ['a VMDK disk image', qemu('vmdk -o subformat=streamOptimized', 'vm')],
    ['a VMDK disk image', qemu('vmdk -o subformat=monolithicFlat', 'vm')],
    ['a VHD disk image', qemu('vpc', 'vm')],
    ['a VHDX disk image', qemu('vhdx', 'vm')],
    ['a VDI disk image', qemu('vdi', 'vm')],
    ['a VDI disk image', qemu('vdi -o static=on', 'vm')],
    ['compressed with xz', 'xz < raw.bin > vm'],
    ['compressed with bzip2', 'bzip2 < raw.bin > vm'],
    ['compressed with zstd', 'zstd < raw.bin > vm'],
    ['compressed with zstd', 'pzstd < raw.bin > vm'],
  ])('is %s after %s', (description, make) => {
    sh(make);
    const advice = adviceFor('vm');
    expect(advice).toContain(`vm: ${description}; `);
    follow(advice);
    // VHD rounds a disk up to whole cylinders.
    expect(fs.readFileSync(join(cwd, 'vm.img')).subarray(0, raw.length).equals(raw)).toBe(true);
  });

  test('is converted over no file, its own included, whatever its name', () => {
    const name = "-it's $(touch x):a.img";
    sh(qemu('qcow2', 'vm'));
    fs.renameSync(join(cwd, 'vm'), join(cwd, name));
    fs.writeFileSync(join(cwd, `${name}.1.img`), 'mine');
    follow(bgfsck(['dumpfs', '--', name], { cwd }).stderr);
    expect(fs.readdirSync(cwd).sort()).toEqual([name, `${name}.1.img`, `${name}.2.img`, 'raw.bin']);
    expect(fs.readFileSync(join(cwd, `${name}.2.img`)).equals(raw)).toBe(true);
  });

  test('inside another is unwrapped a step at a time', () => {
    sh(qemu('qcow2', 'inner'));
    fs.writeFileSync(join(cwd, 'vm.qcow2.gz'), gzipSync(fs.readFileSync(join(cwd, 'inner'))));
    follow(adviceFor('vm.qcow2.gz'));
    follow(adviceFor('vm.qcow2'));
    expect(fs.readFileSync(join(cwd, 'vm.img')).equals(raw)).toBe(true);
  });

  test('opens as it is if it is a fixed VHD, or a volume that was made over a signature', () => {
    sh(qemu('vpc -o subformat=fixed', 'fixed'));
    fs.writeFileSync(join(cwd, 'over'), Buffer.from(raw).fill('vhdxfile', 0, 8));
    expect(bgfsck(words('dumpfs -s fixed over'), { cwd })).toMatchObject({ status: 0, stderr: '' });
  });

  test.each([
    'fsck_ffs -y vm',
    'newfs vm',
    'newfs --size 4m vm',
    'tunefs -p vm',
    'dumpfs vm',
    'ls vm',
    'cat vm /file',
    'extract vm out',
    'boot fstab --disk /dev/ada0=vm',
  ])('is left alone by %s, which gives the command', (line) => {
    sh(`${qemu('qcow2', 'vm')}; echo '/dev/ada0 / ufs rw 0 1' > fstab`);
    const before = fs.readFileSync(join(cwd, 'vm'));
    const { status, stdout, stderr } = bgfsck(words(line), { cwd });
    expect(status).not.toBe(0);
    expect(stdout + stderr).toMatch(/^.*: qemu-img convert -f qcow2 -O raw vm vm.img\n$/);
    expect(fs.readFileSync(join(cwd, 'vm')).equals(before)).toBe(true);
  });
});
