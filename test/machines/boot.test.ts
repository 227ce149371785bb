import { initialTransition, transition } from 'xstate';
import { type BootEvent, bootMachine, type BootSettings } from '../../machines/boot';

const EVENTS: Record<string, BootEvent | undefined> = {
  MOUNTED: { type: 'MOUNTED', unchecked: false },
  MOUNTED_UNCHECKED: { type: 'MOUNTED', unchecked: true },
};

/** The states whose work is begun, from power-on through these events. */
function begun(events: string, settings: Partial<BootSettings> = {}): string {
  const input = { backgroundFsck: true, fsckY: false, ...settings };
  let [snapshot] = initialTransition(bootMachine, input);
  const states = ['POWER_ON', ...events.split(' ')].flatMap((type) => {
    const event = EVENTS[type] ?? ({ type } as BootEvent);
    const [next, actions] = transition(bootMachine, snapshot, event);
    snapshot = next;
    return actions.flatMap((action) => (action.type === 'begin' ? action.params.state : []));
  });
  return states.slice(1).join(' ');
}

test('a clean boot runs no background check', () => {
  expect(begun('PASSED MOUNTED HALT UNMOUNTED')).toBe('mounting multiuser idle shuttingDown off');
});

test('a deferred check runs only once the system is multiuser and the delay is over', () => {
  expect(begun('PASSED MOUNTED_UNCHECKED DELAY_OVER PASSED')).toBe(
    'mounting multiuser backgroundDelay backgroundCheck idle',
  );
});

test('a background check that fails leaves the system up', () => {
  expect(begun('PASSED MOUNTED_UNCHECKED DELAY_OVER FAILED')).toMatch(/backgroundCheck idle$/);
});

test('no background check is started when the setting is off', () => {
  expect(begun('PASSED MOUNTED_UNCHECKED', { backgroundFsck: false })).toMatch(/multiuser idle$/);
});

test('a halt waits for a check that has begun, but not for one that is still to come', () => {
  expect(begun('PASSED MOUNTED_UNCHECKED DELAY_OVER HALT PASSED')).toMatch(
    /backgroundCheck finishingCheck shuttingDown$/,
  );
  expect(begun('PASSED MOUNTED_UNCHECKED HALT DELAY_OVER')).toMatch(/Delay shuttingDown$/);
});

test('a failed preen ends in single-user mode, unless fsck -y is enabled and succeeds', () => {
  expect(begun('FAILED')).toBe('singleUser');
  expect(begun('FAILED PASSED', { fsckY: true })).toBe('repair mounting');
  expect(begun('FAILED FAILED', { fsckY: true })).toBe('repair singleUser');
});

test('a failed mount ends in single-user mode', () => {
  expect(begun('PASSED FAILED')).toBe('mounting singleUser');
});

test.each(['FAILED', 'PASSED', 'PASSED MOUNTED_UNCHECKED DELAY_OVER', 'PASSED MOUNTED HALT'])(
  'the power can go after %s',
  (events) => expect(begun(`${events} POWER_CUT`)).toMatch(/ off$/),
);
