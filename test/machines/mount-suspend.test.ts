import { createActor } from 'xstate';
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

test('the chart counts the writers down, with any that a close adds', () => {
  const [entered, left] = [{ type: 'writerEntered' }, { type: 'writerLeft' }] as const;
  expect(stateAfter(suspend, counted(2), left, entered, left)).toBe('wantingToSuspend');
  expect(stateAfter(suspend, counted(2), left, entered, left, left)).toBe('suspended');
});
