/**
 * Every transition of every chart, taken on a real system. Each test checks the way that one chart
 * goes, and the last checks that together they have left no transition out.
 */
import type { AnyStateMachine, AnyTransitionDefinition, InspectionEvent } from 'xstate';
import { OpenFlag, statecharts, type System, type SystemOptions } from 'bgfsck';
import { statesBelow } from '../../machines/runtime';
import { MAX_DEATHS_IN_A_ROW } from '../../machines/supervisor';
import { crashed, damaged, DATA, fstabWith, ROOT, statesOf, watchedFork } from '../support/crashed';

const { O_CREAT, O_RDONLY, O_WRONLY } = OpenFlag;
const taken = new Set<string>();

function nameOf(transition: AnyTransitionDefinition): string {
  const { source, eventType } = transition;
  return `${source.id} ${eventType} ${source.transitions.get(eventType)?.indexOf(transition)}`;
}

function inspect(event: InspectionEvent): void {
  if (event.type !== '@xstate.microstep') return;
  for (const transition of event._transitions) taken.add(nameOf(transition));
}

interface Scenario extends SystemOptions {
  readonly from?: () => System;
  readonly before?: (system: System) => unknown;
  readonly then?: string | ((system: System) => unknown);
}

/** Boots a crashed machine, and gives the states that one chart goes through. */
function walk(machine: string, device: string | undefined, scenario: Scenario): string {
  const { from = crashed, before, then = '', ...options } = scenario;
  const { system, events } = watchedFork(from(), { ...options, inspect });
  before?.(system);
  system.boot();
  if (typeof then === 'string') system.shell.run(then);
  else then(system);
  return statesOf(events, machine, device).join(' ');
}

function halted(flags = '-U'): System {
  const system = crashed(flags).boot();
  system.waitForChecks();
  system.halt();
  return system;
}

const withoutSoftUpdates = () => crashed('');
const broken = () => damaged(crashed());
const brokenWithoutSoftUpdates = () => damaged(crashed(''));
const ABSENT = { disks: { [DATA]: 'absent' } };
const AT_ONCE = { background_fsck_delay: 0 };
const NEVER = { background_fsck_delay: -1 };
const WITH_Y = { fsck_y_enable: true, ...NEVER };

function haltDuringCheck(system: System): void {
  system.advance(0.01);
  system.halt();
}

function repairAndExit(system: System): void {
  system.shell.run('fsck -y');
  system.leaveSingleUser();
}

describe('boot', () => {
  const UP = 'foregroundCheck mounting multiuser';
  const CHECKING = `${UP} backgroundDelay backgroundCheck`;
  // prettier-ignore
  test.each<[string, Scenario, string]>([
    ['a clean machine checks nothing later', { from: halted, then: 'halt' }, `${UP} idle shuttingDown off`],
    ['a crashed one checks after the delay', { then: 'waitfsck; crash' }, `${CHECKING} idle off`],
    ['a failed background check leaves it up', { from: broken, then: 'waitfsck' }, `${CHECKING} idle`],
    ['a halt waits for the check', { rc: AT_ONCE, then: haltDuringCheck }, `${CHECKING} finishingCheck shuttingDown off`],
    ['even one that fails', { from: broken, rc: AT_ONCE, then: haltDuringCheck }, `${CHECKING} finishingCheck shuttingDown off`],
    ['a failed preen', { from: brokenWithoutSoftUpdates, then: 'halt' }, 'foregroundCheck singleUser shuttingDown off'],
    ['exit after a repair', { from: brokenWithoutSoftUpdates, then: repairAndExit }, 'foregroundCheck singleUser leavingSingleUser foregroundCheck mounting multiuser idle'],
    ['fsck -y', { from: brokenWithoutSoftUpdates, rc: WITH_Y }, 'foregroundCheck repair mounting multiuser idle'],
    ['fsck -y fails', { ...ABSENT, rc: WITH_Y }, 'foregroundCheck repair singleUser'],
    ['a failed mount', { ...ABSENT, fstab: fstabWith('rw', 0) }, 'foregroundCheck mounting singleUser'],
    ['a panic', { then: 'kill ffs' }, `${UP} backgroundDelay off`],
  ])('%s', (_, scenario, states) => expect(walk('boot', undefined, scenario)).toBe(states));
});

describe('volume-check', () => {
  const DEFERRED = 'probing deferred';
  const IN_BACKGROUND = `${DEFERRED} reprobing background`;
  const CLEAN = 'probing confirming clean';
  const killing = (point: string, actor: string, times = 1) => ({
    before(system: System) {
      for (let death = 0; death < times; death++) {
        system.killAt(actor, death === 0 ? point : `message:actor.restarted:${death}`);
      }
    },
  });
  const failingDisk = killing(
    'state:volume-check.confirming:2',
    'disk-driver:ada1',
    MAX_DEATHS_IN_A_ROW,
  );
  // prettier-ignore
  test.each<[string, Scenario, string]>([
    ['a crash under soft updates', { then: 'waitfsck' }, `${IN_BACKGROUND} checked`],
    ['a clean volume', { from: halted, then: 'fsck -B' }, `${CLEAN} reprobing clean`],
    ['no soft updates', { from: withoutSoftUpdates, then: 'waitfsck' }, 'probing foreground checked reprobing checked'],
    ['noauto', { fstab: fstabWith('rw,noauto'), then: 'waitfsck' }, 'foreground checked'],
    ['async', { fstab: fstabWith('rw,async') }, 'foreground checked'],
    ['background_fsck=NO', { rc: { background_fsck: false } }, 'foreground checked'],
    ['an absent device', { ...ABSENT, then: 'fsck' }, 'absent absent'],
    ['damage found in the foreground', { from: brokenWithoutSoftUpdates }, 'probing foreground needsForeground'],
    ['then mended at the prompt', { from: brokenWithoutSoftUpdates, then: 'fsck -y' }, 'probing foreground needsForeground foreground checked'],
    ['damage found in the background', { from: broken, then: 'waitfsck; fsck -B' }, `${IN_BACKGROUND} needsForeground reprobing needsForeground`],
    ['soft updates turned off meanwhile', { then: 'mount -u -o async /data; waitfsck' }, `${IN_BACKGROUND} needsForeground`],
    ['a disk that fails after the probe', { from: halted, ...failingDisk }, 'probing confirming needsForeground'],
    ['fsck -B -n mends nothing', { rc: NEVER, then: 'fsck -B -n' }, `${IN_BACKGROUND} deferred`],
    ['nor when it is forced', { from: halted, then: 'fsck -B -f -n' }, `${CLEAN} background unchecked`],
    ['nor does fsck on a volume in use', { then: 'fsck -y /data' }, `${DEFERRED} foreground unchecked`],
    ['even a clean one', { from: halted, then: 'fsck -F -y -C /data' }, `${CLEAN} probing confirming unchecked`],
    ['a volume that the boot did not check', { from: () => halted(''), fstab: fstabWith('rw', 0), then: 'fsck -B /data' }, 'reprobing unchecked'],
    ['a killed check is run again', { ...killing('state:volume-check.background:2', 'fsck'), then: 'waitfsck; fsck -B' }, `${IN_BACKGROUND} interrupted reprobing background checked`],
  ])('%s', (_, scenario, states) => {
    expect(walk('volume-check', DATA, scenario)).toBe(`unchecked ${states}`);
  });
});

describe('mount-suspend', () => {
  const SUSPENSION = 'active wantingToSuspend suspended active';

  test('an idle mount', () => {
    expect(walk('mount-suspend', ROOT, { then: 'mksnap_ffs /.snap/a' })).toBe(SUSPENSION);
  });

  /** Closes the gate while one process is inside it, in an fsync, and another is about to close. */
  const busy = (patienceMicros: number) => (system: System) => {
    system.spawn(function* (sys) {
      const fd = yield* sys.open({ path: '/file', flags: O_WRONLY | O_CREAT, mode: 0o644 });
      yield* sys.fsync({ fd });
    });
    system.spawn(function* (sys, { scheduler }) {
      const fd = yield* sys.open({ path: '/', flags: O_RDONLY });
      yield* scheduler.sleep(20_000);
      yield* sys.close({ fd });
    });
    system.advance(0.019);
    system.spawn((_, { connect }) => connect('vfs-gate').suspend({ device: ROOT }));
    system.run(function* (_, { connect, scheduler }) {
      yield* scheduler.sleep(patienceMicros);
      connect('vfs-gate').resume({ device: ROOT });
    });
  };

  test('a busy mount waits for its writers', () => {
    expect(walk('mount-suspend', ROOT, { then: busy(1e6) })).toBe(SUSPENSION);
  });

  test('unless they take too long', () => {
    expect(walk('mount-suspend', ROOT, { then: busy(200) })).toBe('active wantingToSuspend active');
  });
});

describe('supervisor', () => {
  const RESTART = 'restarting watching';
  const kills = (times: number) => `kill ${'disk-driver:ada1 '.repeat(times)}`;
  // prettier-ignore
  test.each<[string, string, string]>([
    ['a driver is restarted', kills(1), RESTART],
    ['but not for ever', kills(MAX_DEATHS_IN_A_ROW), new Array(MAX_DEATHS_IN_A_ROW - 1).fill(RESTART).join(' ')],
    ['a process just ends', 'sleep 9 & kill %1', ''],
    ['the kernel panics', 'kill buffer-cache', 'panicking stopped'],
  ])('%s', (_, then, states) => expect(walk('supervisor', undefined, { then })).toBe(states));
});

test.each<AnyStateMachine>(Object.values(statecharts))(
  'no transition of $id is left out',
  ({ root }) => {
    const all = [root, ...statesBelow(root)].flatMap(({ transitions }) =>
      [...transitions.values()].flat(),
    );
    expect(all.length).toBeGreaterThan(0);
    expect(all.map(nameOf).filter((name) => !taken.has(name))).toEqual([]);
  },
);
