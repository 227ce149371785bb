import { EventEmitter } from 'node:events';
import type { Task } from '../../../tools/explore/task';
import { onThreads } from '../../../tools/explore/threads';

/** Does what Piscina does when a thread answers just as it is being stopped. */
class mockPool extends EventEmitter {
  run = async () => ({ states: [], stateCount: 0, omission: undefined });
  destroy = async () => this.emit('error', new Error('Unexpected message from Worker'));
}
jest.mock('piscina', () => ({ Piscina: mockPool }));

test('a result that arrives after the search has ended early is no error', async () => {
  const tasks = [{ number: 0 }, { number: 1 }] as Task[];
  const outcomes = onThreads(tasks, 2, false);
  expect((await outcomes.next()).value?.[0]).toBe(tasks[0]);
  await expect(outcomes.return()).resolves.toEqual({ done: true, value: undefined });
});
