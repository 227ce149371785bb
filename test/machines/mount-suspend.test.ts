import fc from 'fast-check';
import { createActor } from 'xstate';
import { Chart } from '../../machines/chart';
import { type MountSuspendEvent, mountSuspendMachine } from '../../machines/mount-suspend';

function stateAfter(...events: MountSuspendEvent[]): string {
  const actor = createActor(mountSuspendMachine).start();
  for (const event of events) actor.send(event);
  return actor.getSnapshot().value;
}

const suspend = { type: 'suspend' } as const;
const resume = { type: 'resume' } as const;
const counted = (writers: number) => ({ type: 'counted', writers }) as const;

test('a mount is suspended only once its last writer has left', () => {
  expect(stateAfter(suspend, counted(2), counted(1))).toBe('wantingToSuspend');
  expect(stateAfter(suspend, counted(1), counted(0))).toBe('suspended');
});

test('an idle mount stays active until it is asked to suspend', () => {
  expect(stateAfter(counted(0))).toBe('active');
});

test('only a suspended mount resumes', () => {
  expect(stateAfter(suspend, resume)).toBe('wantingToSuspend');
  expect(stateAfter(suspend, counted(0), resume)).toBe('active');
});

test('a chart that remembers its moves makes the ones that XState does', () => {
  const chart = new Chart(mountSuspendMachine);
  const events = fc.array(fc.constantFrom(suspend, resume, counted(0), counted(1)));
  const property = fc.property(events, (list) => {
    const end = list.reduce((from, event) => chart.move(from, event)[0], chart.start(undefined)[0]);
    expect(end.value).toBe(stateAfter(...list));
  });
  fc.assert(property, { seed: 1 });
});
