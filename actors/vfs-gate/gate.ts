/**
 * The gate of one mount (the paper's section 2, step 3). It holds writers back while the mount is
 * not active, and counts those inside so that a suspension knows when the last has left.
 *
 * The statechart is the only record of whether the gate is open.
 */
import { mountSuspendMachine, type MountSuspendEvent } from '../../machines/mount-suspend';
import { Chart, type RunningChart } from '../../machines/runtime';
import type { Kernel } from '../../messages/bus/kernel';
import { WaitQueue } from '../../messages/bus/locks';
import { invariant, type Task } from '../../messages/bus/task';

const CHART = new Chart(mountSuspendMachine);

export class Gate {
  private readonly chart: RunningChart<typeof mountSuspendMachine>;
  private readonly moved: WaitQueue;
  /** Those inside while the gate is open. When it closes, the chart takes the count over. */
  private writers = 0;
  /** How often it has been opened again, and how many writers have been inside since before the last time. */
  private openings = 0;
  private stragglers = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly device: string,
  ) {
    this.moved = new WaitQueue(kernel.scheduler);
    const details = (): { device: string } => ({ device });
    this.chart = CHART.start(kernel, { input: undefined, runner: undefined, details });
  }

  get isOpen(): boolean {
    return this.chart.snapshot.value === 'active';
  }

  get isSuspended(): boolean {
    return this.chart.snapshot.value === 'suspended';
  }

  /** The writer must not be inside another gate. */
  *waitUntilOpen(call: string, pid: number): Task {
    const { kernel, device } = this;
    kernel.announce('gate.waiting', { device, pid, call });
    while (!this.isOpen) yield* this.moved.wait(`the gate of ${device}`);
  }

  announceAdmission(call: string, pid: number): void {
    const { kernel, device } = this;
    kernel.announce('gate.admitted', { device, pid, call });
  }

  /** Returns the ticket to leave with. */
  enter(): number {
    invariant(!this.isSuspended, 'no writer enters a suspended mount');
    if (this.isOpen) this.writers++;
    else this.send({ type: 'writerEntered' });
    return this.openings;
  }

  leave(ticket: number): void {
    if (this.isOpen) invariant(this.writers-- > 0, 'a writer leaves a gate that it has entered');
    else this.send({ type: 'writerLeft' });
    if (ticket < this.openings && --this.stragglers === 0) this.moved.wakeAll();
  }

  /** If it is called off it returns false, once the writers that held it up have left. */
  *suspend(): Task<boolean> {
    const { device } = this;
    while (!this.isOpen) yield* this.moved.wait(`the end of a suspension of ${device}`);
    const { writers, openings } = this;
    const isReopened = (): boolean => this.openings > openings;
    this.writers = 0;
    this.send({ type: 'suspend' });
    this.send({ type: 'counted', writers });
    while (!this.isSuspended && !isReopened()) {
      yield* this.moved.wait(
        () => `${this.chart.snapshot.context.writers} writers to leave ${device}`,
      );
    }
    while (this.stragglers > 0) yield* this.moved.wait(`the slow writers to leave ${device}`);
    return !isReopened();
  }

  /** Ends a suspension, or calls off one that is still waiting for writers. */
  resume(): void {
    invariant(!this.isOpen, 'only a gate that has been closed is opened');
    this.openings++;
    this.stragglers = this.writers = this.chart.snapshot.context.writers;
    this.send({ type: this.isSuspended ? 'resume' : 'calledOff' });
  }

  private send(event: MountSuspendEvent): void {
    const before = this.chart.snapshot.value;
    this.chart.send(event);
    if (this.chart.snapshot.value !== before) this.moved.wakeAll();
  }
}
