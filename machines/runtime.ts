/**
 * Runs a statechart as an XState actor inside the simulated machine.
 *
 * A chart decides and its runner acts. The chart names its steps (`invoke`) and its effects
 * (actions), and the runner that `Chart.start` is given supplies them. Delays (`after`) pass on the
 * virtual clock, and each state that the chart enters is announced in the trace.
 *
 * Without a runner, as when a user gives an exported chart to `createActor`, steps and effects do
 * nothing, and the user sends the events by hand.
 */
import {
  type Actor,
  type ActorOptions,
  type AnyStateMachine,
  type AnyStateNode,
  type CallbackActorLogic,
  createActor,
  type EventFromLogic,
  type EventObject,
  fromCallback,
  type InputFrom,
  type SnapshotFrom,
} from 'xstate';
import type { Kernel } from '../messages/bus/kernel';
import type { Task } from '../messages/bus/task';
import type { Announcements } from '../messages/trace';

/** Starts a piece of work. When the work has ended, `done` gives the chart its next event. */
export type Step<Input, Event> = (input: Input, done: (event: Event) => void) => void;

/** What a `transition` in the trace says besides the machine and the state. */
export type TransitionDetails = Omit<Announcements['transition'], 'machine' | 'state'>;

export interface ChartOptions<Machine extends AnyStateMachine, Runner> {
  readonly input: InputFrom<Machine>;
  readonly runner: Runner;
  readonly details?: (snapshot: SnapshotFrom<Machine>) => TransitionDetails;
  /** Its first state is not announced, because every boot starts there and it is no news. */
  readonly startsQuietly?: boolean;
}

/** What a running chart does for the steps and effects of its machine. */
interface Host {
  perform(name: string, ...args: unknown[]): void;
  entered(state: string): void;
}

const hosts = new WeakMap<object, Host>();

/** A step that is the runner's method of this name. */
export function step<Input = undefined>(name: string): CallbackActorLogic<EventObject, Input> {
  return fromCallback(({ input, sendBack, system }) => {
    hosts.get(system)?.perform(name, input, sendBack);
  });
}

type Effect<Params> = (args: { system: object }, params: Params) => void;

/** An action that is the runner's method of this name. */
export function effect<Params = undefined>(name: string): Effect<Params> {
  return ({ system }, params) => hosts.get(system)?.perform(name, params);
}

/** One machine, ready to be started any number of times. */
export class Chart<Machine extends AnyStateMachine, Runner = undefined> {
  private readonly machine: Machine;

  constructor(machine: Machine) {
    // A copy, so that the machine that users are given has only the actions that its file shows.
    this.machine = machine.provide({}) as Machine;
    for (const node of statesBelow(this.machine.root)) {
      node.entry.unshift(({ system }: { system: object }) => hosts.get(system)?.entered(node.key));
    }
  }

  start(kernel: Kernel, options: ChartOptions<Machine, Runner>): RunningChart<Machine> {
    return new RunningChart(kernel, this.machine, options);
  }
}

/** Every state of a machine, each before its children. */
export function statesBelow({ states }: AnyStateNode): AnyStateNode[] {
  return Object.values(states).flatMap((state) => [state, ...statesBelow(state)]);
}

export class RunningChart<Machine extends AnyStateMachine> {
  private readonly actor: Actor<Machine>;
  /** What the latest moves call for. It is done afterwards, so that it sees the new state. */
  private readonly due: (() => void)[] = [];
  private isMoving = false;

  constructor(
    private readonly kernel: Kernel,
    machine: Machine,
    { input, runner, details, startsQuietly = false }: ChartOptions<Machine, unknown>,
  ) {
    const options = { input, clock: this.virtualClock(), inspect: kernel.inspect };
    this.actor = createActor(machine as AnyStateMachine, options) as Actor<Machine>;
    let isQuiet = startsQuietly;
    hosts.set(this.actor.system, {
      perform: (name, params, sendBack) => {
        const methods = runner as Record<string, Step<unknown, unknown>>;
        const done = (event: unknown): void =>
          this.move(() => (sendBack as (event: unknown) => void)(event));
        this.due.push(() => methods[name](params, done));
      },
      entered: (state) => {
        if (isQuiet || !kernel.isTraced()) return;
        this.due.push(() => {
          const more = details?.(this.snapshot);
          kernel.announce('transition', { machine: machine.id, state, ...more });
        });
      },
    });
    // XState would report a fault of ours from a real timer, long after the call that met it.
    this.actor.subscribe({ error: (error) => this.due.push(() => raise(error)) });
    this.move(() => this.actor.start());
    isQuiet = false;
  }

  get snapshot(): SnapshotFrom<Machine> {
    return this.actor.getSnapshot();
  }

  send(event: EventFromLogic<Machine>): void {
    this.move(() => this.actor.send(event));
  }

  private move(cause: () => void): void {
    cause();
    if (this.isMoving) return;
    this.isMoving = true;
    try {
      for (let next = this.due.shift(); next; next = this.due.shift()) next();
    } finally {
      this.isMoving = false;
    }
  }

  /** Each timer is a sleeping thread, so a power cut takes the timers with it. */
  private virtualClock(): ActorOptions<Machine>['clock'] {
    return {
      setTimeout: (fire: () => void, milliseconds: number): Timer => {
        const timer: Timer = { fire };
        this.kernel.scheduler.spawn('timer', this.sleepFor(timer, milliseconds));
        return timer;
      },
      clearTimeout: (timer: Timer): void => {
        timer.fire = undefined;
      },
    };
  }

  private *sleepFor(timer: Timer, milliseconds: number): Task {
    yield* this.kernel.scheduler.sleep(Math.round(milliseconds * 1000));
    if (timer.fire) this.move(timer.fire);
  }
}

interface Timer {
  fire: (() => void) | undefined;
}

function raise(error: unknown): never {
  throw error;
}
