import * as fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DiskStore } from '../../../actors/disk-driver/store';
import { ImageFile } from '../../../boot/host/image-file';
import { OutputFile, replaceFile } from '../../../boot/host/output-file';
import { imageName } from '../../../boot/config/device-names';
import { saveImage } from '../../../boot/host/save-image';
import { scratchDirectory } from '../../support/outside';

/** Above the largest process id that Linux gives out. */
const DEAD_PID = 99_999_999;
let directory: string;
let path: string;
beforeEach(() => {
  directory = scratchDirectory();
  path = join(directory, 'file');
});

describe('an output file', () => {
  test('leaves the old one in place until it is whole', () => {
    fs.writeFileSync(path, 'old');
    const file = new OutputFile(path);
    file.write('new');
    expect(fs.readFileSync(path, 'utf8')).toBe('old');
    file.commit();
    expect(fs.readFileSync(path, 'utf8')).toBe('new');
    expect(fs.readdirSync(directory)).toEqual(['file']);
  });

  test('leaves the old one and nothing else if the work fails', () => {
    fs.writeFileSync(path, 'old');
    const fail = (file: OutputFile) => {
      file.write('half');
      throw new Error('interrupted');
    };
    expect(() => replaceFile(path, fail)).toThrow('interrupted');
    expect(fs.readFileSync(path, 'utf8')).toBe('old');
    expect(fs.readdirSync(directory)).toEqual(['file']);
  });

  test('clears away the draft of a run that was killed', () => {
    fs.writeFileSync(join(directory, `.file.partial.${DEAD_PID}`), 'half');
    replaceFile(path, (file) => file.write('whole'));
    expect(fs.readdirSync(directory)).toEqual(['file']);
  });

  test('keeps a symbolic link, and replaces what it points at', () => {
    fs.writeFileSync(path, 'old');
    fs.symlinkSync('file', `${path}.link`);
    replaceFile(`${path}.link`, (file) => file.write('new'));
    expect(fs.readFileSync(path, 'utf8')).toBe('new');
  });

  test('is refused at once where it cannot be made', () => {
    expect(() => new OutputFile(join(path, 'below'))).toThrow('below: no such file or directory');
    expect(() => new OutputFile(directory)).toThrow('is a directory');
  });
});

describe('a saved disk', () => {
  test('is named after its device', () => {
    const devices = ['/dev/ada0p2', '/dev/gpt/root', 'LABEL=a/../b'];
    expect(devices.map(imageName)).toEqual(['ada0p2.img', 'gpt_root.img', 'LABEL=a_.._b.img']);
  });

  test('is sparse, past 4 GiB too', () => {
    const disk = new DiskStore(2 ** 33);
    disk.write(2 ** 32 + 512, Uint8Array.of(7));
    saveImage(path, disk);
    expect(fs.statSync(path).size).toBe(2 ** 33);
    expect(fs.statSync(path).blocks).toBeLessThan(2048);
    const [saved, byte] = [ImageFile.open(path), new Uint8Array(1)];
    saved.read(2 ** 32 + 512, byte);
    saved.close();
    expect(byte[0]).toBe(7);
  });

  test('holds its image with the changes over it, zeros included', () => {
    fs.writeFileSync(path, Buffer.alloc(16384, 1));
    const image = ImageFile.open(path);
    const disk = DiskStore.over(image);
    disk.write(4096, new Uint8Array(4096));
    saveImage(`${path}.saved`, disk);
    image.close();
    expect(fs.readFileSync(`${path}.saved`)).toEqual(Buffer.alloc(16384, 1).fill(0, 4096, 8192));
  });
});

describe('an image file', () => {
  test('has one writer at a time, by whatever name', () => {
    fs.writeFileSync(path, Buffer.alloc(512));
    fs.linkSync(path, `${path}.link`);
    const first = ImageFile.open(path, { writable: true });
    expect(() => ImageFile.open(`${path}.link`, { writable: true })).toThrow('already open');
    first.close();
    ImageFile.open(`${path}.link`, { writable: true }).close();
  });

  test('in gzip form is refused for writing, and when it is cut short', () => {
    const packed = gzipSync(Buffer.alloc(65536, 1));
    fs.writeFileSync(path, packed);
    expect(() => ImageFile.open(path, { writable: true })).toThrow('cannot be changed in place');
    fs.writeFileSync(path, packed.subarray(0, 40));
    expect(() => ImageFile.open(path)).toThrow('damaged gzip file');
  });
});
