/** What the tests of single calls share. */
import type { Kernel } from '../../../messages/bus/kernel';
import { Process, type Program } from '../../../messages/bus/process';
import type { Task } from '../../../messages/bus/task';
import { type MachineOptions, TestMachine } from '../../support/kernel';
import { errorOf } from '../../support/programs';

export const USER = 1001;
export const STRANGER = 1002;

/** A test that runs as root in `/`, and must leave volumes in which fsck finds nothing. */
export function scenario(name: string, program: Program, options: MachineOptions = {}): void {
  test(name, () => {
    const machine = new TestMachine(options);
    machine.run(program);
    machine.halt();
    expect(machine.check()).toEqual([]);
  });
}

/** Runs a child as a user who is in one group, of the same number. */
export function as<Result>(kernel: Kernel, uid: number, program: Program<Result>): Task<Result> {
  return new Process(kernel, 'user', function* (sys) {
    yield* sys.setCredentials({ uid, gids: [uid] });
    return yield* program(sys, kernel);
  }).wait();
}

export function* fails(code: string, task: Task<unknown>): Task {
  expect(yield* errorOf(task)).toBe(code);
}
