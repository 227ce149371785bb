/** The moves of the statecharts, and who waited at each gate. */
import { printable } from '../../ufs/names';
import { asNumber, asText } from '../trace/fields';
import type { Names } from '../trace/names';
import type { TraceEvent } from '../../boot';
import type { GateWait, Move } from './data';

export class StateLog {
  readonly moves: Move[] = [];
  readonly waits: GateWait[] = [];
  /** The name of each mounted device's machine. */
  private readonly mounted = new Map<string, string>();
  private readonly waiting = new Map<unknown, GateWait>();

  constructor(private readonly names: Names) {}

  add(event: TraceEvent): void {
    const { seq, pid } = event;
    switch (event.type) {
      case 'transition': {
        const [machine, device, state] = [event.machine, event.device, event.state].map(shown);
        if (device !== '') this.mounted.set(device, machine);
        this.moves.push({ seq, machine, device, state });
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
        this.unmount(shown(event.device), seq);
        break;
      case 'power':
        for (const waiter of this.waiting.keys()) this.admit(waiter, seq);
        for (const device of this.mounted.keys()) this.unmount(device, seq);
        // The chart moves a message later, but the machine is off from this one on.
        if (event.state === 'cut')
          this.moves.push({ seq, machine: 'boot', device: '', state: 'off' });
    }
  }

  private admit(pid: unknown, seq: number): void {
    const wait = this.waiting.get(pid);
    if (wait) wait.until = seq;
    this.waiting.delete(pid);
  }

  private unmount(device: string, seq: number): void {
    const machine = this.mounted.get(device);
    if (machine !== undefined) this.moves.push({ seq, machine, device });
    this.mounted.delete(device);
  }
}

function shown(value: unknown): string {
  return printable(asText(value));
}
