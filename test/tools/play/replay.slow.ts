/** Whatever a user does, and however the work is sliced, the recording gives the same run again. */
import { Random } from '../../../messages/bus/random';
import type { Request } from '../../../tools/play/protocol';
import { digestOf, Seat } from '../../support/playground';

const SESSIONS = Number(process.env.BGFSCK_SESSIONS ?? 40);
// prettier-ignore
const LINES = [
  'mkdir /d; echo a > /d/f; sync', 'rm -r /d', 'workload churn /w --ops 20 &', 'workload churn /w --ops 10', 'wait', 'boot', 'boot',
  'crash; boot', 'reboot', 'sleep 31', 'waitfsck', 'mksnap_ffs /.snap/s', 'ls "', 'mount -u -r /; fsck_ffs -f /', 'touch /n; fsync /',
];

function anyRequest(random: Random, { status }: Seat): Request {
  const line: Request = { kind: 'act', action: { kind: 'line', text: random.pick(LINES) } };
  return random.pick<Request>([
    ...Array<Request>(6).fill(line),
    { kind: 'act', action: { kind: 'cut' } },
    { kind: 'act', action: { kind: 'interrupt' } },
    { kind: 'act', action: { kind: 'complete', text: 'ls /' } },
    { kind: 'act', action: { kind: 'answer', isYes: random.chance(0.5) } },
    { kind: 'act', action: { kind: 'kill', actor: random.pick(['ffs', 'disk-driver', 'fsck']) } },
    { kind: 'pause', isPaused: random.chance(0.3) },
    { kind: 'pause', isPaused: false },
    { kind: 'pace', pace: random.pick(['onDemand', 'onDemand', 'realTime', 'slowMotion']) },
    { kind: 'step', stride: 'message', by: random.pick([1, 1, -1]) },
    { kind: 'step', stride: 'write', by: random.pick([1, 1, -1]) },
    { kind: 'goTo', seq: random.between(1, status.lastSeq) },
  ]);
}

function outcomeOf({ system }: Seat) {
  return {
    console: system.console,
    disk: digestOf(system.disks['/dev/ada0p2']),
    messages: system.messagesSent,
  };
}

test.each(Array.from({ length: SESSIONS }, (_, at) => at + 1))('session %i', async (seed) => {
  const random = new Random(seed);
  const seat = await Seat.at({ seed, brokenRules: seed % 2 ? [] : ['inode-before-name'] });
  for (let turn = 0; turn < 40; turn++) {
    await seat.ask(anyRequest(random, seat), random.pick([1, 20, Infinity]));
    seat.work(random.pick([0, 50, 500]), random.pick([1, 200]));
  }
  await seat.ask({ kind: 'pace', pace: 'onDemand' });
  await seat.ask({ kind: 'pause', isPaused: false });
  // An idle machine's last moves are part of the recording only once an input follows them.
  await seat.act({ kind: 'cut' });

  const other = new Seat();
  await other.ask({ kind: 'replay', recording: await seat.ask({ kind: 'record' }) });
  expect(seat.status.prompt).toBe('(power off) ');
  expect(outcomeOf(other)).toEqual(outcomeOf(seat));
});
