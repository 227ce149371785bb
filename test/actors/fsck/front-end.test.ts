/** The front end alone, with a back end that takes a second for each check and records it. */
import { createFsck } from '../../../actors/fsck';
import { diskOf } from '../../../boot/config/device-names';
import { Bus } from '../../../messages/bus';
import type { CheckedVolume, FsckProtocol } from '../../../messages/fsck';
import { PAPER_CPU } from '../../../messages/bus/kernel';
import type { VfsGateProtocol } from '../../../messages/vfs-gate';

interface Listed extends Partial<CheckedVolume> {
  readonly device: string;
  readonly deferrable?: boolean;
  readonly absent?: boolean;
  readonly status?: number;
}

function fsck(mode: Parameters<FsckProtocol['run']>[0]['mode'], listed: Listed[]) {
  const bus = new Bus(1, 0, PAPER_CPU);
  const { scheduler, clock } = bus;
  const of = (device: string) => listed.find((volume) => volume.device === device) as Listed;
  const present = listed.filter(({ absent }) => !absent);
  const outcome = { status: -1, output: '', started: {} as Record<string, number> };
  function* check({ device }: { device: string }) {
    outcome.started[device] = clock.seconds;
    yield* scheduler.sleep(1e6);
    return of(device).status ?? 0;
  }
  bus.register('fsck-ffs', {
    check,
    checkInBackground: check,
    *canDefer({ device }) {
      return of(device).deferrable ? 0 : 8;
    },
  });
  let lastPid = 0;
  bus.register('vfs-gate', {
    fork: () => ++lastPid,
    *exit() {},
    *devices() {
      return present.map(({ device }) => ({ device, disk: diskOf(device) }));
    },
    *getfsstat() {
      return present.map(({ device, mountedWritable }) => ({
        device,
        readOnly: mountedWritable === false,
        flags: 0,
      }));
    },
    *write({ data }: { data: Uint8Array }) {
      outcome.output += Buffer.from(data).toString();
      return data.length;
    },
  } as unknown as VfsGateProtocol);
  const defaults = { mountPoint: '/m', pass: 2, mountedWritable: true, optional: false };
  const volumes = listed.map((volume) => ({ ...defaults, ...volume }));
  function* run() {
    const frontEnd = createFsck(bus.kernelFor('fsck'));
    outcome.status = yield* frontEnd.run({ mode, volumes, options: { preen: true } });
  }
  const thread = scheduler.spawn('fsck', run());
  scheduler.run(() => thread.finished);
  return outcome;
}

test('passes run in order, with one check on each disk at a time, and pass 0 never', () => {
  const { started, status } = fsck('foreground', [
    { device: 'da1p1', pass: 10 },
    { device: 'ada0p4' },
    { device: 'ada0p5' },
    { device: 'ada1p1' },
    { device: 'ada0p2', pass: 1 },
    { device: 'da2p1', pass: 0 },
  ]);
  expect(started).toEqual({ ada0p2: 0, ada0p4: 1, ada1p1: 1, ada0p5: 2, da1p1: 3 });
  expect(status).toBe(0);
});

const MIXED: Listed[] = [
  { device: 'ada0p2', deferrable: true },
  { device: 'ada1p1', deferrable: true },
  { device: 'ada2p1' },
  { device: 'ada3p1', deferrable: true, mountedWritable: false },
];

test('-F defers only what the back end can defer and the boot mounts for writing', () => {
  const { started, output } = fsck('foreground', MIXED);
  expect(started).toEqual({ ada2p1: 0, ada3p1: 0 });
  expect(output.trim().split('\n').sort()).toEqual([
    'ada0p2: DEFER FOR BACKGROUND CHECKING',
    'ada1p1: DEFER FOR BACKGROUND CHECKING',
  ]);
});

test('-B checks just those, one at a time even on separate disks', () => {
  expect(fsck('background', MIXED).started).toEqual({ ada0p2: 0, ada1p1: 1 });
});

test('with neither flag nothing is deferred', () => {
  expect(Object.keys(fsck('all', MIXED).started)).toHaveLength(4);
});

test('a pass with a failure is the last, and the failure is named', () => {
  const { started, status, output } = fsck('foreground', [
    { device: 'ada0p2', pass: 1, status: 8, mountPoint: '/' },
    { device: 'ada1p1' },
  ]);
  expect(started).toEqual({ ada0p2: 0 });
  expect(status).toBe(8);
  expect(output).toContain('HAD AN UNEXPECTED INCONSISTENCY:\n\tufs: ada0p2 (/)');
});

test('a background failure does not keep the other volumes from their checks', () => {
  const { started, status } = fsck('background', [{ ...MIXED[0], status: 8 }, MIXED[1]]);
  expect(started).toEqual({ ada0p2: 0, ada1p1: 1 });
  expect(status).toBe(8);
});

test('an absent device fails the run unless it is failok', () => {
  expect(fsck('foreground', [{ device: 'da0', absent: true }]).status).toBe(8);
  expect(fsck('foreground', [{ device: 'da0', absent: true, optional: true }]).status).toBe(0);
});
