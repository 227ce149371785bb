/**
 * Runs a user's code against a machine: a setup, a workload or a check. Whatever the code starts,
 * even a timer that fires long afterwards, stays tied to that machine, and so reaches neither the
 * host nor the machine of another routine.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import { InputError } from '../../../messages/host-errors';
import { type FileSystem, runnerOf } from '../../fs';
import { platform } from '../../fs/platform';
import type { CallRunner, CallWatcher, UserCall } from '../../fs/runner';
import { beginClaim, endClaim, makeClaim, requireInterceptable } from './interception';

export type { CallWatcher, UserCall };

export interface RoutineOptions {
  /** What errors call the routine: `the workload`. */
  readonly name: string;
  /** Without `watcher` or `onLate`, this is not called unless an intercepted call is made. */
  readonly fs: () => FileSystem;
  readonly intercept?: string;
  readonly watcher?: CallWatcher;
  /** Makes it an error for a call to arrive once the code has ended, and is told of each such error. */
  readonly onLate?: (error: InputError) => void;
}

/** Code that tries again after every refusal never falls idle. */
const MOST_TURNS = 100;

export async function runRoutine<Result>(
  options: RoutineOptions,
  code: () => Result,
): Promise<Awaited<Result>> {
  const { watcher, onLate } = options;
  if (!watcher && !onLate) return await intercepting(options, code);
  const runner = runnerOf(options.fs());
  runner.watcher = watcher;
  try {
    return await intercepting(options, code);
  } finally {
    if (onLate) runner.guard = (call) => refuseLateCall(call, options.name, onLate);
    await untilIdle(runner);
    runner.watcher = undefined;
  }
}

async function intercepting<Result>(
  { intercept, fs, onLate }: RoutineOptions,
  code: () => Result,
): Promise<Awaited<Result>> {
  if (intercept === undefined) return await code();
  const board = requireInterceptable(intercept);
  const claim = makeClaim(board, intercept, fs);
  // The machine is there already, and its own `fs` is to know the directory too.
  if (onLate) claim.fs();
  beginClaim(board, claim);
  try {
    return await (board.routine ??= new AsyncLocalStorage()).run(claim, code);
  } finally {
    endClaim(board, claim);
  }
}

/** A stream closes its file after its last event, which changes nothing. */
function refuseLateCall(
  call: UserCall,
  routine: string,
  onLate: (error: InputError) => void,
): void {
  if (call.name === 'close') return;
  const what = call.path === undefined ? call.name : `${call.name} '${call.path}'`;
  const where = [...call.source(), ...platform.captureSource()()].slice(0, 1).join('');
  const error = new InputError(
    `${what}${where && ` at ${where}`} came after ${routine} had ended: ` +
      'await every call, or return a promise that does',
  );
  onLate(error);
  throw error;
}

/** Lets the calls in flight answer, so that those which follow from them are seen to be late. */
async function untilIdle(runner: CallRunner): Promise<void> {
  let turns = 0;
  do await new Promise<void>((resolve) => platform.defer(resolve));
  while (!runner.isIdle && ++turns < MOST_TURNS);
}
