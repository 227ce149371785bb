/** The moves of the statecharts, and who waited at each gate. */
import { printable } from '../../ufs/names';
import { asNumber, asText, isCrash, type RecordedEvent } from '../../messages/narration/fields';
import type { Names } from '../../messages/narration/names';
import type { GateWait, Move } from './data';

export class StateLog {
  readonly moves: Move[] = [];
  readonly waits: GateWait[] = [];
  /** The latest move of each chart that is running, apart from the boot's. */
  private readonly running = new Map<string, Move>();
  private readonly waiting = new Map<unknown, GateWait>();

  constructor(private readonly names: Names) {}

  add(event: RecordedEvent): void {
    const { seq, pid } = event;
    switch (event.type) {
      case 'transition': {
        const [machine, device, state] = [event.machine, event.device, event.state].map(shown);
        const move = { seq, machine, device, state, reason: shown(event.reason) || undefined };
        if (machine !== 'boot') this.running.set(`${machine} ${device}`, move);
        this.moves.push(move);
        break;
      }
      case 'gate.waiting': {
        this.admit(pid, seq);
        const name = this.names.process(`process:${asNumber(pid)}`) ?? 'process';
        const process = shown(`${name}[${asNumber(pid)}]`);
        const wait = { since: seq, device: shown(event.device), process, call: shown(event.call) };
        this.waits.push(wait);
        this.waiting.set(pid, wait);
        break;
      }
      case 'gate.admitted':
        this.admit(pid, seq);
        break;
      case 'cache.detach':
        this.stop(`mount-suspend ${shown(event.device)}`, seq);
        break;
      case 'power':
        if (event.state === 'on') break;
        for (const waiter of this.waiting.keys()) this.admit(waiter, seq);
        for (const chart of this.running.keys()) this.stop(chart, seq);
        // The chart moves a message later, but the machine is off from this one on.
        if (isCrash(event)) this.moves.push({ seq, machine: 'boot', device: '', state: 'off' });
    }
  }

  private admit(pid: unknown, seq: number): void {
    const wait = this.waiting.get(pid);
    if (wait) wait.until = seq;
    this.waiting.delete(pid);
  }

  private stop(chart: string, seq: number): void {
    const latest = this.running.get(chart);
    if (latest) this.moves.push({ seq, machine: latest.machine, device: latest.device });
    this.running.delete(chart);
  }
}

function shown(value: unknown): string {
  return printable(asText(value));
}
