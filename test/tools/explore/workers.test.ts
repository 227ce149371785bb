import { fork } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { InputError } from 'bgfsck';
import type { Task } from '../../../tools/explore/task';
import { Workers } from '../../../tools/explore/workers';

jest.mock('node:child_process', () => ({ fork: jest.fn() }));

/** Two workers that answer when the test says so. */
function pool(tasks: number) {
  const children = [0, 1].map(() => Object.assign(new EventEmitter(), { send: jest.fn() }));
  for (const child of children) jest.mocked(fork).mockReturnValueOnce(child as never);
  const outcomes = new Workers(2, false).perform(
    Array.from({ length: tasks }, (_, number) => ({ number }) as Task),
  );
  const given = () => children.map(({ send }) => send.mock.calls.map(([{ number }]) => number));
  return { children, outcomes, given, first: outcomes.next() };
}

test('a free worker gets the next task, and the results still come in order', async () => {
  const { children, outcomes, given, first } = pool(6);
  expect(given()).toEqual([
    [0, 2],
    [1, 3],
  ]);
  children[1].emit('message', { result: 'of 1' });
  expect(given()).toEqual([
    [0, 2],
    [1, 3, 4],
  ]);
  children[0].emit('message', { result: 'of 0' });
  expect((await first).value).toEqual([{ number: 0 }, 'of 0']);
  expect((await outcomes.next()).value).toEqual([{ number: 1 }, 'of 1']);
});

test('a refusal of the input is still one when it comes from a worker', async () => {
  const { children, first } = pool(1);
  children[0].emit('message', { refusal: 'no such disk' });
  await expect(first).rejects.toStrictEqual(new InputError('no such disk'));
});

test("a worker's death ends the search with an error, and not with a pass or a wait", async () => {
  const { children, first } = pool(6);
  children[1].emit('exit', null, 'SIGKILL');
  await expect(first).rejects.toThrow('a worker process of the explorer has ended: SIGKILL');
});
