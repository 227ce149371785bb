import { DISK_MODELS, type DiskModel, Drive } from '../../../actors/disk-driver/timing';
import { Random } from '../../../messages/bus/random';

const { paper, modern, ssd } = DISK_MODELS;
const BLOCK = 8192;

/** The mean time of requests that are made one after another, at the positions that `next` gives. */
function meanMicros(model: DiskModel, isWrite: boolean, next: (index: number) => number): number {
  const drive = new Drive(model);
  const requests = 2000;
  let now = 0;
  for (let index = 0; index < requests; index++) {
    now += drive.serviceMicros(now, next(index), BLOCK, isWrite);
  }
  return now / requests;
}

function anywhereOn({ capacityBytes }: DiskModel): () => number {
  const random = new Random(1);
  return () => random.below(capacityBytes / BLOCK) * BLOCK;
}

test('the disk serves about 75 random requests a second, as the paper says that one does', () => {
  const perSecond = 1e6 / meanMicros(paper, false, anywhereOn(paper));
  expect(perSecond).toBeGreaterThan(70);
  expect(perSecond).toBeLessThan(80);
});

test('a read that follows another waits for neither the arm nor the platter', () => {
  const transfer = (BLOCK / paper.bytesPerSecond) * 1e6;
  const micros = meanMicros(paper, false, (index) => index * BLOCK);
  expect(micros).toBeCloseTo(paper.commandMicros + transfer, -1);
});

test('a write that follows another has missed its sector, and waits a whole turn', () => {
  const transfer = (BLOCK / paper.bytesPerSecond) * 1e6;
  const micros = meanMicros(paper, true, (index) => index * BLOCK);
  expect(micros).toBeCloseTo(paper.rotationMicros + transfer, -1);
});

test('the look-ahead goes on while the reader computes, as far as the buffer reaches', () => {
  const afterPause = (isWrite: boolean, gap: number): number => {
    const drive = new Drive(paper);
    const end = drive.serviceMicros(0, 0, BLOCK, isWrite);
    return drive.serviceMicros(end + 50_000, BLOCK + gap, 0, false);
  };
  expect(afterPause(false, paper.lookAheadBytes - BLOCK)).toBe(paper.commandMicros);
  expect(afterPause(false, paper.lookAheadBytes)).toBeGreaterThan(paper.shortestSeekMicros);
  expect(afterPause(true, paper.lookAheadBytes - BLOCK)).toBeGreaterThan(paper.shortestSeekMicros);
});

test('a modern disk seeks no faster, and flash does not seek', () => {
  expect(meanMicros(modern, false, anywhereOn(modern))).toBeGreaterThan(10_000);
  expect(meanMicros(ssd, true, anywhereOn(ssd))).toBeCloseTo(meanMicros(ssd, false, () => 0));
});
