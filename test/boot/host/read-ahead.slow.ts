/** The second thread needs compiled code, so these run the compiled package. */
import { truncateSync } from 'node:fs';
import { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/offline';
import { Random } from '../../../messages/bus/random';
import { fillWithSourceTree } from '../../../tools/volumes/source-tree';
import { VolumeBuilder } from '../../../tools/volumes/builder';
import { inodeOffset } from '../../../ufs/geometry';
import { Vandal } from '../../actors/fsck-ffs/volumes';
import { bgfsck, compiled, runNode } from '../../support/cli';
import { imageFileOf } from '../../support/outside';

const SECTORS = 8192;

function noise(): string {
  const store = new DiskStore(SECTORS * 512);
  store.write(0, new Random(1).bytes(store.sizeBytes));
  return imageFileOf(store);
}

/** Runs `body` with `image`, and `batches` that are enough to start the thread. It prints its result. */
function withImage(path: string, body: string, nodeFlags: string[] = []): unknown {
  const script = `
    const fs = require('node:fs');
    const image = require(${JSON.stringify(compiled('boot/host/image-file'))}).ImageFile.open(
      process.argv[1], { writable: true });
    const whole = fs.readFileSync(process.argv[1]);
    const batches = Array.from({ length: 400 }, (_, batch) => {
      const offsets = [0, 1, 2].map((part) => 512 * ((batch * 131 + part * 997) % ${SECTORS - 128}));
      const lengths = [512, 32768, 1024];
      const parts = offsets.flatMap((at, part) => [at, lengths[part]]);
      return { offsets, lengths, parts, totalBytes: 34304 };
    });
    const wanted = ({ offsets, lengths }, origin = 0) =>
      Buffer.concat(offsets.map((at, part) => whole.subarray(origin + at, origin + at + lengths[part])));
    const pause = (millis) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, millis);
    console.log(JSON.stringify((() => { ${body} })()));
    image.close();`;
  const { status, stdout, stderr } = runNode([...nodeFlags, '-e', script, path]);
  expect([status, stderr]).toEqual([0, '']);
  return JSON.parse(stdout);
}

test('the second thread reads batches, and each comes whole and in order', () => {
  const body = `
    const { readSync } = fs;
    let ownReads = 0;
    fs.readSync = (...args) => (ownReads++, readSync(...args));
    for (let round = 0; round < 100; round++) {
      ownReads = 0;
      const next = image.readAhead(batches, 1024);
      const wrong = batches.filter((batch) => (pause(0.2), !wanted(batch, 1024).equals(next())));
      if (wrong.length > 0 || ownReads < batches.length) return { wrong: wrong.length };
    }`;
  expect(withImage(noise(), body)).toEqual({ wrong: 0 });
});

test('where threads are forbidden, the first reads every batch', () => {
  const permission = ['--permission', '--experimental-permission'].find((flag) =>
    process.allowedNodeEnvironmentFlags.has(flag),
  );
  const flags = [permission!, '--allow-fs-read=*', '--allow-fs-write=*', '--no-warnings'];
  const body = `
    const next = image.readAhead(batches);
    return batches.every((batch) => wanted(batch).equals(next()));`;
  expect(withImage(noise(), body, flags)).toBe(true);
});

test('a write, or another call, drops the batches that were read before it', () => {
  const body = `
    const first = image.readAhead(batches);
    first();
    const second = image.readAhead(batches);
    const given = [first(), second()];
    image.write(0, new Uint8Array(512));
    return [...given, second()].map(Boolean);`;
  expect(withImage(noise(), body)).toEqual([false, true, false]);
});

test('only the batches that cannot be read whole are left to the caller', () => {
  const path = noise();
  const end = (SECTORS / 2) * 512;
  truncateSync(path, end);
  const body = `
    const next = image.readAhead(batches);
    const isWithin = ({ offsets, lengths }) => offsets.every((at, part) => at + lengths[part] <= ${end});
    const verdicts = batches.map((batch) => {
      const bytes = next();
      return isWithin(batch) ? wanted(batch).equals(bytes) && 'read' : bytes === undefined && 'left';
    });
    return [...new Set(verdicts)].sort();`;
  expect(withImage(path, body)).toEqual(['left', 'read']);
});

test('a large image gives the findings that the same volume gives in memory', () => {
  const store = new DiskStore(2 ** 30);
  const builder = new VolumeBuilder(store, { softUpdates: true });
  fillWithSourceTree(builder, { files: 60_000, fullness: 0.5, order: 'copied' });
  const vandal = new Vandal(store).unname('/directory9/directory9', 'directory9');
  const late = vandal.inode('/directory8/directory8');
  vandal.edit(inodeOffset(vandal.fs, late.number), 4, (bytes) => bytes[2]++);
  const path = imageFileOf(vandal.store);
  const { findings, files } = JSON.parse(bgfsck(['fsck_ffs', '-fn', '--json', path]).stdout);
  expect(files).toBe(60_000);
  expect(findings.map(({ inode }: { inode: number }) => inode)).toContain(late.number);

  const script = `
    const { ImageFile } = require(${JSON.stringify(compiled('boot/host/image-file'))});
    const { checkVolume } = require(${JSON.stringify(compiled('actors/fsck-ffs/offline'))});
    console.log(JSON.stringify(checkVolume(ImageFile.open(process.argv[1])).findings));`;
  expect(JSON.parse(runNode(['-e', script, path]).stdout)).toEqual(
    checkVolume(vandal.store).findings,
  );
});
