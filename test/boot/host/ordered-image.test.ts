import { DiskStore } from '../../../actors/disk-driver/store';
import { checkImage, InputError } from '../../../boot';
import { OrderedImage } from '../../../boot/host/ordered-image';
import { System } from '../../../boot/system';
import { Random } from '../../../messages/bus/random';
import { newVolume } from '../../ufs/volumes';

/** A machine over a host whose cache may store the writes between two flushes in any order. */
function machine(onFlush: (stored: DiskStore, cached: [number, Uint8Array][]) => void) {
  const disk = newVolume('-U');
  let stored = disk.fork();
  const cached: [number, Uint8Array][] = [];
  const write = (offset: number, bytes: Uint8Array) => {
    disk.write(offset, bytes);
    cached.push([offset, bytes.slice()]);
  };
  const image = new OrderedImage(
    { sizeBytes: disk.sizeBytes, read: disk.read.bind(disk), write },
    () => {
      onFlush(stored, cached.splice(0));
      stored = disk.fork();
    },
  );
  const options = { disks: { '/dev/ada0p2': 'image' }, watcher: image };
  const system = new System(options, { openImage: () => image, close: () => undefined });
  return { image, system };
}

test('whatever part of its cache a host has stored when it crashes, a preen is enough', () => {
  const random = new Random(1);
  const damage: string[] = [];
  let batches = 0;
  const { image, system } = machine((stored, cached) => {
    if (cached.length > 1) batches++;
    for (let sample = 0; sample < Math.min(cached.length - 1, 6); sample++) {
      const state = stored.fork();
      for (const [offset, bytes] of cached) if (random.chance(0.5)) state.write(offset, bytes);
      const worse = checkImage(state).findings.filter(({ severity }) => severity === 'worse');
      damage.push(...worse.map(({ message }) => message));
    }
  });
  system
    .boot()
    .shell.run(
      'mkdir -p /a/b /c; echo x > /a/b/f; ln /a/b/f /c/g; sync; mv /a/b /c; rm /c/g; sync; rm -r /a /c',
    );
  system.halt();
  image.flush();
  expect(damage).toEqual([]);
  expect(batches).toBeGreaterThan(5);
});

test('file data waits for earlier metadata, which may have taken its block from another file', () => {
  const events: string[] = [];
  const image = new OrderedImage(new DiskStore(2 ** 20), () => events.push('flush'));
  for (const kind of ['inodes', 'data', 'data', 'inodes'] as const) {
    const data = new Uint8Array(512);
    image.queued({ device: '/dev/ada0', offset: 0, data, kind });
    image.write(0, data);
    events.push(kind);
  }
  expect(events).toEqual(['inodes', 'flush', 'data', 'data', 'flush', 'inodes']);
});

test('a long file costs few flushes', () => {
  let flushes = 0;
  const { system } = machine(() => flushes++);
  system.boot().fs.writeFileSync('/long', new Uint8Array(6 * 2 ** 20));
  system.sync();
  // Its data alone is 48 writes.
  expect(flushes).toBeLessThan(16);
});

test('a host that refuses is a failed disk, and gets no more writes', () => {
  let flushes = 0;
  let isFull = false;
  const { image, system } = machine(() => {
    if (!isFull) return;
    flushes++;
    throw new InputError('disk.img: no space left on device');
  });
  system.boot().fs.writeFileSync('/file', 'data');
  isFull = true;
  expect(() => system.sync()).toThrow('Input/output error');
  expect([flushes, image.failure?.message]).toEqual([1, 'disk.img: no space left on device']);
});
