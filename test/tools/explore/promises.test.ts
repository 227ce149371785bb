/** The checks must be able to fail. Each test hands them a disk that breaks one promise. */
import { boot, createSystem, type DiskStore, makeImage } from 'bgfsck';
import { parseScript } from '../../../actors/userland/shell';
import { judgeVolumes } from '../../../tools/explore/checks/volumes';
import { Promises } from '../../../tools/explore/promises';
import { record } from '../../../tools/explore/recording';
import { VolumeReader } from '../../../ufs/reader';

const DEVICE = '/dev/ada0p2';

function after(disk: DiskStore, commands: string): DiskStore {
  const system = boot({ disks: { [DEVICE]: disk } });
  system.shell.run(commands);
  expect(system.shell.failed).toBe(false);
  system.halt();
  return system.forkDisks()[DEVICE];
}

const START = after(
  makeImage('4m', '-U -b 8192 -f 1024'),
  'mkdir /d /e; echo first > /d/f; echo other > /g; dd if=/dev/random of=/big bs=20000 count=1',
);

/** Judges disks as if a crash just after `commands` had left them. */
async function judgeOf(commands: string, start = START) {
  const recording = await record(createSystem, {}, { [DEVICE]: start }, (system, log) => {
    system.boot().shell.run(parseScript(commands));
    log.mark('end');
    system.halt();
  });
  const moments = [recording.marks[0].moment];
  const standard = { devices: [DEVICE], promises: new Promises(recording), moments };
  const judge = (disk: DiskStore) =>
    judgeVolumes({ [DEVICE]: disk }, standard).problems.map(
      ({ kind, detail }) => `${kind}: ${detail}`,
    );
  return { judge, final: recording.after[DEVICE] };
}

test.each([
  ['touch /n', 'fsync /n', 'lost-name: /n is missing, though fsync of /n had returned'],
  ['touch /d/n', 'fsync /d', 'lost-name: /d/n is missing, though fsync of /d had returned'],
  ['mv /d /e/d', 'fsync /e/d/f', 'lost-name: /e/d is missing, though fsync of /d/f had returned'],
  ['rm /g', 'sync', 'wrong-name: /g still leads to its old file, though sync had returned'],
  [
    'echo more >> /g',
    'fsync /g',
    'lost-data: /g has 6 bytes and not 11, though fsync of /g had returned',
  ],
  ['truncate -s 2 /g', 'sync', 'lost-data: /g has 6 bytes and not 2, though sync had returned'],
  [
    'dd if=/dev/zero of=/big bs=100 seek=99 count=1 conv=notrunc',
    'sync',
    'lost-data: /big has its earlier data at byte 9900, though sync had returned',
  ],
  ['chmod 600 /g', 'sync', 'wrong-status: /g has the wrong mode, though sync had returned'],
  [
    'setextattr user a b /g',
    'fsync /g',
    'wrong-status: /g has the wrong attribute 1:a, though fsync of /g had returned',
  ],
])('`%s` may be lost, until `%s`', async (change, promise, complaint) => {
  const unpromised = await judgeOf(change);
  expect([unpromised.judge(START), unpromised.judge(unpromised.final)]).toEqual([[], []]);
  const promised = await judgeOf(`${change}; ${promise}`);
  expect(promised.judge(promised.final)).toEqual([]);
  expect(promised.judge(START)).toContain(complaint);
});

test('an fsync promises nothing about other files', async () => {
  const { judge } = await judgeOf('echo more >> /g; touch /e/n; fsync /d/f');
  expect(judge(START)).toEqual([]);
});

test('a renamed file has its old name or its new one', async () => {
  const { judge } = await judgeOf('mv /g /e/g');
  expect(judge(after(START, 'ln /g /e/g'))).toEqual([]);
  expect(judge(after(START, 'rm /g'))).toEqual([
    'lost-file: the file that began as /g has no name, though it was safe on the disk before',
  ]);
});

test('a name that a rename replaces is never absent', async () => {
  const { judge } = await judgeOf('mv /d/f /g');
  expect(judge(after(START, 'rm /g'))).toEqual([expect.stringMatching(/^lost-name: \/g /)]);
});

test('a name that nobody made is noticed', async () => {
  const { judge } = await judgeOf('');
  expect(judge(after(START, 'ln /g /e/x'))).toEqual([
    'wrong-name: /e/x is a name that nobody made',
  ]);
});

function withBytes(disk: DiskStore, path: string, offset: number, bytes: Uint8Array): DiskStore {
  const changed = disk.fork();
  changed.write(new VolumeReader(disk).lookup(path)!.pointers[0] * 1024 + offset, bytes);
  return changed;
}

test('an overwrite may land sector by sector, but not byte by byte', async () => {
  const { judge } = await judgeOf('dd if=/dev/zero of=/big bs=2048 count=1 conv=notrunc');
  expect(judge(withBytes(START, '/big', 512, new Uint8Array(512)))).toEqual([]);
  expect(judge(withBytes(START, '/big', 512, new Uint8Array(100)))).toEqual([
    expect.stringMatching(/^foreign-data: \/big has data that it was never given at byte 512/),
  ]);
});

test('a file that nothing touched is checked, even after it has passed once', async () => {
  const { judge } = await judgeOf('');
  expect(judge(START)).toEqual([]);
  expect(judge(withBytes(START, '/g', 0, Buffer.from('alien')))).toEqual([
    'foreign-data: /g has data that it was never given at byte 0: "alien."',
  ]);
  expect(judge(START)).toEqual([]);
});

test('a snapshot that shows a later change is noticed', async () => {
  const start = after(START, 'mksnap_ffs /snap; rm /big');
  const { judge } = await judgeOf('', start);
  expect(judge(start)).toEqual([]);
  const changed = start.fork();
  changed.write(new VolumeReader(START).lookup('/big')!.pointers[0] * 1024, Buffer.from('alien'));
  expect(judge(changed)).toEqual([
    expect.stringMatching(/^changed-snapshot: in the snapshot \/snap, \/big has data that/),
  ]);
  expect(judge(after(start, 'rm /snap'))).toContain(
    "lost-snapshot: the snapshot /snap is not in the superblock's list",
  );
});
