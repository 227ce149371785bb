/**
 * Works out a statechart's moves. A move depends only on the state, the context and the event, so
 * XState is asked for each once, and the thousands of boots in an exploration share the answers.
 */
import {
  type AnyStateMachine,
  type EventFromLogic,
  type ExecutableActionsFrom,
  initialTransition,
  type InputFrom,
  type SnapshotFrom,
  transition,
} from 'xstate';

/** Where a statechart has got to, and the actions that getting there calls for. */
export type Move<Machine extends AnyStateMachine> = readonly [
  snapshot: SnapshotFrom<Machine>,
  actions: readonly ExecutableActionsFrom<Machine>[],
];

/** Inputs, contexts and events must be plain data, with few values between them. */
export class Chart<Machine extends AnyStateMachine> {
  private readonly moves = new Map<string, Move<Machine>>();

  constructor(private readonly machine: Machine) {}

  start(input: InputFrom<Machine>): Move<Machine> {
    return this.remembered([input], () => initialTransition(this.machine, input));
  }

  move(from: SnapshotFrom<Machine>, event: EventFromLogic<Machine>): Move<Machine> {
    const { value, context } = from as { value: unknown; context: unknown };
    return this.remembered([value, context, event], () => transition(this.machine, from, event));
  }

  private remembered(causes: readonly unknown[], workOut: () => Move<Machine>): Move<Machine> {
    const key = JSON.stringify(causes);
    let move = this.moves.get(key);
    if (!move) this.moves.set(key, (move = workOut()));
    return move;
  }
}
