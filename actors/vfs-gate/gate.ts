/**
 * The gate of one mount (the paper's section 2, step 3). It holds writers back while the mount is
 * not active, and counts those inside so that a suspension knows when the last has left.
 *
 * The statechart is the only record of whether the gate is open.
 */
import { Chart } from '../../machines/chart';
import { mountSuspendMachine, type MountSuspendEvent } from '../../machines/mount-suspend';
import type { Kernel } from '../../messages/bus/kernel';
import { WaitQueue } from '../../messages/bus/locks';
import { invariant, type Task } from '../../messages/bus/task';

const chart = new Chart(mountSuspendMachine);

export class Gate {
  private snapshot = chart.start(undefined)[0];
  private readonly moved: WaitQueue;
  private writers = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly device: string,
  ) {
    this.moved = new WaitQueue(kernel.scheduler);
    this.announceState();
  }

  get isOpen(): boolean {
    return this.snapshot.value === 'active';
  }

  get isSuspended(): boolean {
    return this.snapshot.value === 'suspended';
  }

  /** The writer must not be inside another gate. */
  *waitUntilOpen(call: string): Task {
    const { kernel, device } = this;
    kernel.announce('gate.waiting', { device, pid: kernel.scheduler.current.pid, call });
    while (!this.isOpen) yield* this.moved.wait(`the gate of ${device}`);
  }

  announceAdmission(call: string): void {
    const { kernel, device } = this;
    kernel.announce('gate.admitted', { device, pid: kernel.scheduler.current.pid, call });
  }

  enter(): void {
    invariant(!this.isSuspended, 'no writer enters a suspended mount');
    this.writers++;
  }

  leave(): void {
    invariant(this.writers-- > 0, 'a writer leaves a gate that it has entered');
    if (!this.isOpen) this.send({ type: 'counted', writers: this.writers });
  }

  *suspend(): Task {
    while (!this.isOpen) yield* this.moved.wait(`the end of a suspension of ${this.device}`);
    this.send({ type: 'suspend' });
    this.send({ type: 'counted', writers: this.writers });
    while (!this.isSuspended) {
      yield* this.moved.wait(() => `${this.writers} writers to leave ${this.device}`);
    }
  }

  resume(): void {
    invariant(this.isSuspended, 'only a suspended mount is resumed');
    this.send({ type: 'resume' });
  }

  private send(event: MountSuspendEvent): void {
    const before = this.snapshot.value;
    [this.snapshot] = chart.move(this.snapshot, event);
    if (this.snapshot.value === before) return;
    this.announceState();
    this.moved.wakeAll();
  }

  private announceState(): void {
    const state = this.snapshot.value;
    this.kernel.announce('transition', {
      machine: mountSuspendMachine.id,
      state,
      device: this.device,
    });
  }
}
