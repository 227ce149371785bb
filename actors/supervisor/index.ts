/** The supervisor: it makes actors die on request, and does what its statechart decides. */
import { Chart, type RunningChart } from '../../machines/runtime';
import {
  type SupervisorEvent,
  supervisorMachine,
  type SupervisorRunner,
} from '../../machines/supervisor';
import type { Kernel } from '../../messages/bus/kernel';
import { inParallel, WaitQueue } from '../../messages/bus/locks';
import type { Process } from '../../messages/bus/process';
import type { Task } from '../../messages/bus/task';
import type { DiskDriverProtocol } from '../../messages/disk-driver';
import { tolerating } from '../../messages/errors';
import { PROGRAMS } from '../../messages/protocols';
import type { SupervisorProtocol } from '../../messages/supervisor';
import { printable } from '../../ufs/names';

const CHART = new Chart<typeof supervisorMachine, SupervisorRunner>(supervisorMachine);
const DRIVER = 'disk-driver:';
const PROCESS = 'process:';
/** An idle driver that dies sooner than this after its restart has made no progress. */
const SHORTEST_LIFE_MICROS = 1000;

/** `disks` are the units that have a driver. */
export function createSupervisor(kernel: Kernel, disks: readonly string[]): SupervisorProtocol {
  const supervisor = new Supervisor(kernel, disks);
  return { kill: ({ actor }) => supervisor.kill(actor), settle: () => supervisor.settle() };
}

class Supervisor implements SupervisorRunner {
  private readonly chart: RunningChart<typeof supervisorMachine>;
  private readonly restartMicros = new Map<string, number>();
  private readonly restarted: WaitQueue;
  private readonly dying: Process[] = [];

  constructor(
    private readonly kernel: Kernel,
    private readonly disks: readonly string[],
  ) {
    this.restarted = new WaitQueue(kernel.scheduler);
    this.chart = CHART.start(kernel, { input: undefined, runner: this, startsQuietly: true });
  }

  kill(actor: string): boolean {
    if (!this.chart.snapshot.matches('running')) return false;
    if (actor.startsWith(DRIVER)) return this.killDriver(actor);
    if (this.processesOf(actor)?.length === 0) return false;
    this.kernel.announce('actor.died', { actor });
    this.chart.send({ type: 'DIED', actor });
    return true;
  }

  *settle(): Task {
    while (this.chart.snapshot.context.down.length > 0) yield* this.restarted.wait('a restart');
    for (const process of this.dying.splice(0)) yield* tolerating(process.wait());
  }

  restartDriver({ actor }: { actor: string }): void {
    this.restartMicros.set(actor, this.kernel.clock.micros);
    this.driver(actor).restart({});
    this.kernel.announce('actor.restarted', { actor });
    this.restarted.wakeAll();
  }

  failDisk({ actor }: { actor: string }): void {
    this.driver(actor).giveUp({});
    this.kernel.announce('actor.abandoned', { actor });
    this.say(`${actor} keeps dying; the disk has failed`);
  }

  endProcess({ actor }: { actor: string }): void {
    while (this.dying.at(-1)?.finished === true) this.dying.pop();
    for (const process of this.processesOf(actor) ?? []) {
      process.kill();
      this.dying.push(process);
    }
  }

  panic({ actor }: { actor: string }, done: (event: SupervisorEvent) => void): void {
    const reason = `${actor} died, and its changes with it`;
    this.say(`panic: ${reason}`);
    this.kernel.scheduler.panic(reason, this.drainDisks(done));
  }

  stopMachine(): void {
    this.kernel.scheduler.stop();
  }

  private killDriver(actor: string): boolean {
    const death = this.driver(actor).kill({});
    if (!death) return false;
    const { hadAnswered, unanswered } = death;
    const lifeMicros = this.kernel.clock.micros - (this.restartMicros.get(actor) ?? 0);
    const madeProgress = hadAnswered || (unanswered === 0 && lifeMicros >= SHORTEST_LIFE_MICROS);
    this.kernel.announce('actor.died', { actor, unanswered });
    this.chart.send({ type: 'DIED', actor, madeProgress });
    return true;
  }

  private *drainDisks(done: (event: SupervisorEvent) => void): Task {
    const drains = this.disks.map((disk) => this.driver(DRIVER + disk).finishAccepted({}));
    yield* inParallel(this.kernel.scheduler, 'the last writes', drains);
    done({ type: 'DRAINED' });
  }

  /** The living processes that go by this name. Undefined for an actor of the kernel. */
  private processesOf(actor: string): Process[] | undefined {
    const program = PROGRAMS.find((name) => name === actor);
    if (!program && !actor.startsWith(PROCESS)) return undefined;
    const pids = program ? this.kernel.pidsRunning(program) : [Number(actor.slice(PROCESS.length))];
    return pids.flatMap((pid) => this.kernel.scheduler.processes.get(pid) ?? []);
  }

  private driver(actor: string): DiskDriverProtocol {
    return this.kernel.connect('disk-driver', actor.slice(DRIVER.length));
  }

  private say(text: string): void {
    this.kernel.connect('console').log({ text: printable(text) });
  }
}
