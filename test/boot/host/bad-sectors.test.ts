/** A disk of the host that fails under an image, and a host that is full. */
import fs from 'node:fs';
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkInForeground, ImageDisk } from '../../../actors/fsck-ffs/offline';
import { boot } from '../../../boot';
import { ImageFile } from '../../../boot/host/image-file';
import { runWithoutSleeping } from '../../../messages/bus/task';
import { DIRECT_POINTERS } from '../../../ufs/inode';
import { readAround } from '../../../ufs/unreadable';
import { sample, Vandal } from '../../actors/fsck-ffs/volumes';
import { imageFileOf } from '../../support/outside';
import { CONTENTS, sampleVolume } from '../../ufs/salvage-volume';

const { store, fs: volume, inodeOf } = sampleVolume('-U');
const hostError = (code: string, errno: number) => Object.assign(new Error(code), { code, errno });
afterEach(() => jest.restoreAllMocks());

function spoil(...offsets: number[]): void {
  const read = fs.readSync;
  const failing = (fd: number, into: Uint8Array, at: number, length: number, position: number) => {
    if (offsets.some((bad) => position < bad + 512 && position + length > bad)) {
      throw hostError('EIO', -5);
    }
    return read(fd, into, at, length, position);
  };
  jest.spyOn(fs, 'readSync').mockImplementation(failing as typeof read);
}

function findingsWithBadSector(disk: DiskStore, bad: number) {
  const image = ImageFile.open(imageFileOf(disk));
  spoil(bad);
  const request = { device: 'image', answer: 'no', operator: { print: () => undefined } } as const;
  const { findings } = runWithoutSleeping(checkInForeground(new ImageDisk(image), request));
  image.close();
  return findings;
}

test('an image opens without its first sector, and is read around it', () => {
  const path = imageFileOf(store);
  spoil(0);
  const image = ImageFile.open(path);
  expect(readAround(image, 0, new Uint8Array(4096))).toEqual([0]);
  image.close();
});

test("a check names a bad sector in a directory's fragment, even past its last entry", () => {
  const bad = (inodeOf('/etc').pointers[0] + 1) * volume.fragmentBytes - 512;
  expect(findingsWithBadSector(store, bad)).toMatchObject([
    { kind: 'unreadable', message: expect.stringContaining(`${bad / 512}`) },
  ]);
});

test('a check names a bad sector in an indirect block, and reads the rest of the block', () => {
  const large = new Vandal(sample());
  const { fragmentBytes, blockBytes } = large.fs;
  const bad = large.inode('/big').pointers[DIRECT_POINTERS] * fragmentBytes + blockBytes - 512;
  expect(findingsWithBadSector(large.store, bad)).toMatchObject([
    { kind: 'unreadable', message: expect.stringContaining(`${bad / 512}`) },
  ]);
});

test.each([false, true])(
  'a machine gets EIO for one file, and goes on (in place: %s)',
  (inPlace) => {
    const disks = { '/dev/ada0': imageFileOf(store) };
    spoil(inodeOf('/etc/rc').pointers[0] * volume.fragmentBytes);
    const system = boot({ fstab: '/dev/ada0 / ufs rw 0 0', disks, inPlace });
    try {
      expect(() => system.fs.readFileSync('/etc/rc')).toThrow('EIO');
      expect(CONTENTS['/big'].equals(system.fs.readFileSync('/big'))).toBe(true);
    } finally {
      system.close();
    }
  },
);

test('an image can be written although the host has no room for its lock', () => {
  const path = imageFileOf(store);
  const open = fs.openSync;
  const refusals = jest.fn(() => hostError('ENOSPC', -28));
  jest.spyOn(fs, 'openSync').mockImplementation((name, flags) => {
    if (String(name).includes('bgfsck-lock')) throw refusals();
    return open(name, flags);
  });
  ImageFile.open(path, { writable: true }).close();
  expect(refusals).toHaveBeenCalled();
});
