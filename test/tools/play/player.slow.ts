/** Running, stepping and going back. The page's own tests are in page.slow.ts. */
import { createSystem } from 'bgfsck';
import { isRecording } from '../../../tools/play/recording';
import { digestOf, Seat } from '../../support/playground';

const ROOT = '/dev/ada0p2';
const disks = { [ROOT]: 'new:8m:-U' };
const PROMPT = '/ # ';

test('a cut after stepping to a write leaves the disk that a crash point there leaves', async () => {
  const script = 'mkdir /d; echo text > /d/f; sync';
  for (const writes of [1, 3, 4]) {
    const seat = await Seat.at();
    await seat.ask({ kind: 'pause', isPaused: true });
    await seat.type(script);
    for (let step = 0; step < writes; step++)
      await seat.ask({ kind: 'step', stride: 'write', by: 1 });
    await seat.act({ kind: 'cut' });

    const system = createSystem({ disks }).boot();
    expect(system.crashAt(`write:${writes}`, () => system.shell.run(script))).toBe(true);
    expect(digestOf(seat.system.disks[ROOT])).toBe(digestOf(system.disks[ROOT]));
    expect(seat.status).toMatchObject({ isOn: false, prompt: '(power off) ' });
  }
});

test('going back hides what came later, which comes again unless something new is done', async () => {
  const seat = await Seat.at({}, 'echo first');
  const before = { seq: seat.status.seq, terminal: seat.terminal };
  await seat.type('echo second');
  const { terminal, status } = seat;
  await seat.ask({ kind: 'goTo', seq: before.seq });
  expect(seat.terminal).toBe(before.terminal);
  await seat.ask({ kind: 'pause', isPaused: false });
  expect([seat.terminal, seat.status.seq]).toEqual([terminal, status.seq]);

  await seat.ask({ kind: 'goTo', seq: before.seq });
  await seat.type('echo third');
  await seat.ask({ kind: 'pause', isPaused: false });
  expect(seat.terminal).toBe(terminal.replaceAll('second', 'third'));
});

test('a step back undoes a step forward, and a cut too', async () => {
  const seat = await Seat.at();
  await seat.ask({ kind: 'pause', isPaused: true });
  await seat.type('mkdir /d');
  const { hops } = seat.update;
  await seat.ask({ kind: 'step', stride: 'message', by: 1 });
  expect(seat.update.hops).toHaveLength(1);
  await seat.act({ kind: 'cut' });
  await seat.ask({ kind: 'goTo', seq: hops[0].seq + 1 });
  await seat.ask({ kind: 'step', stride: 'message', by: -1 });
  expect(seat.update.hops.at(-1)).toEqual(hops[0]);
  await seat.type('ls /');
  await seat.ask({ kind: 'pause', isPaused: false });
  expect(seat.terminal).toMatch(/# ls \/\nd\n$/);
});

test('the power can be cut in the middle of a boot', async () => {
  const seat = await Seat.at({}, 'crash');
  await seat.ask({ kind: 'pause', isPaused: true });
  await seat.type('boot');
  await seat.ask({ kind: 'step', stride: 'message', by: 1 });
  expect(seat.status).toMatchObject({ state: 'foregroundCheck', prompt: undefined });
  await seat.act({ kind: 'cut' });
  expect(seat.system.state).toBe('off');
  expect(seat.terminal).not.toContain('DEFER');
});

test('the power can be cut while `crash` is working out what will be lost', async () => {
  const seat = await Seat.at({}, 'touch /f');
  await seat.ask({ kind: 'pause', isPaused: true });
  await seat.type('crash');
  expect(seat.status.isOn).toBe(true);
  await seat.act({ kind: 'cut' });
  expect(seat.status).toMatchObject({ isOn: false, prompt: '(power off) ' });
});

test('the power can be cut at each message of a job’s start, the shell’s login included', async () => {
  for (let steps = 0; steps < 4; steps++) {
    const seat = await Seat.at({}, 'mkdir /d; cd /d; reboot');
    await seat.ask({ kind: 'pause', isPaused: true });
    await seat.type('sleep 1 &');
    for (let step = 0; step < steps; step++)
      await seat.ask({ kind: 'step', stride: 'message', by: 1 });
    await seat.act({ kind: 'cut' });
    expect(seat.status).toMatchObject({ isOn: false, prompt: '(power off) ' });
  }
});

test('a link that names a message which never comes stops at the end of its run', async () => {
  const seat = await Seat.at();
  const recording = await seat.ask({ kind: 'record' });
  const inputs = [...recording.inputs, { kind: 'cut' as const, seq: 1e6 }];
  await seat.ask({ kind: 'replay', recording: { ...recording, inputs, seq: 2e6 } }, 100_000);
  expect(seat.status).toMatchObject({ isReplaying: false, prompt: PROMPT });
});

test('Ctrl-C ends a long command, and a command that waits for ever pauses the machine', async () => {
  const seat = await Seat.at();
  await seat.act({ kind: 'line', text: 'workload churn /w --ops 1000000; echo after' }, 200);
  expect(seat.status.prompt).toBeUndefined();
  await seat.act({ kind: 'interrupt' });
  expect(seat.status.prompt).toBe(PROMPT);
  expect(seat.system.console).not.toContain('after\n');

  await seat.type('sleep 999999');
  expect(seat.status.isPaused).toBe(true);
  expect(seat.terminal).toContain('nothing has happened for an hour');
  await seat.act({ kind: 'interrupt' });
  const { seq, micros } = seat.status;
  await seat.ask({ kind: 'goTo', seq: 1 });
  await seat.ask({ kind: 'goTo', seq });
  expect(seat.status).toMatchObject({ seq, micros });
});

test('a cut at full speed does not make the run again, however long that has been', async () => {
  for (const slices of [50, 51, 52]) {
    const seat = await Seat.at();
    await seat.act({ kind: 'line', text: 'workload churn /w' }, slices);
    const { generation } = seat.status;
    await seat.act({ kind: 'cut' });
    expect(seat.status).toMatchObject({ generation, isOn: false });
  }
});

test('in real time the syncer writes by itself, and slow motion sends one message at a time', async () => {
  const seat = await Seat.at({}, 'mkdir /d');
  const { writes, micros } = seat.status;
  await seat.ask({ kind: 'pace', pace: 'realTime' });
  seat.work(5500);
  expect(seat.status).toMatchObject({ writes, micros: micros + 5.5e6 });
  seat.work(60_000);
  expect(seat.status.writes).toBeGreaterThan(writes);
  expect(seat.status).toMatchObject({ micros: micros + 65.5e6, isPaused: false });

  await seat.ask({ kind: 'pace', pace: 'slowMotion' });
  await seat.type('ls');
  const counts = [100, 100, 250, 100].map((ms) => (seat.work(ms), seat.update.hops.length));
  expect(counts).toEqual([0, 0, 1, 0]);
});

test('in real time the prompt answers at once, although the next timer is a minute away', async () => {
  const seat = await Seat.at({}, 'crash; boot');
  await seat.ask({ kind: 'pace', pace: 'realTime' });
  seat.work(500);
  await seat.type('echo hello');
  seat.work(200);
  expect(seat.terminal).toMatch(/\nhello\n$/);
  expect(seat.status.state).toBe('backgroundDelay');
});

test('a killed driver comes back, and a killed file system is a panic', async () => {
  const seat = await Seat.at();
  await seat.act({ kind: 'kill', actor: 'disk-driver:ada0' });
  expect(seat.status).toMatchObject({ isOn: true, dead: [] });
  await seat.act({ kind: 'kill', actor: 'ffs' });
  expect(seat.status).toMatchObject({ isOn: false, dead: ['ffs'] });
  expect(seat.terminal).toContain('panic:');
});

test('fsck’s questions wait for the user, and the answers count', async () => {
  const damage = ['touch /f; fsync /; crash; boot', 'mount -u -r /'];
  const seat = await Seat.at({ brokenRules: ['inode-before-name'] }, ...damage, 'fsck_ffs -f /');
  expect(seat.status).toMatchObject({ isAsking: true, prompt: 'REMOVE? [yn] ' });
  while (seat.status.isAsking) await seat.act({ kind: 'answer', isYes: true });
  expect(seat.terminal).toContain('REMOVE? yes');
  expect(seat.terminal).toContain('FILE SYSTEM WAS MODIFIED');

  const other = await Seat.at({ brokenRules: ['inode-before-name'] }, ...damage, 'fsck_ffs -f /');
  await other.act({ kind: 'interrupt' });
  expect(other.status.prompt).toBe(PROMPT);
  expect(other.terminal).not.toContain('MODIFIED');
});

test('a recording must have the shape that the page gives it', async () => {
  const recording = await (await Seat.at()).ask({ kind: 'record' });
  const withInput = (input: object) => ({ ...recording, inputs: [input] });
  expect(isRecording(JSON.parse(JSON.stringify(recording)))).toBe(true);
  expect(isRecording(withInput({ kind: 'cut', seq: 5 }))).toBe(true);
  const bad = [
    null,
    { ...recording, seq: -1 },
    { ...recording, setup: { ...recording.setup, cacheBytes: 1 } },
    withInput({ kind: 'line', text: 5, beat: 0 }),
    withInput({ kind: 'line', text: 'ls', seq: 5 }),
  ];
  expect(bad.filter(isRecording)).toEqual([]);
});
