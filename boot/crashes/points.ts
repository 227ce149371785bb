/** Moments at which to cut the power or kill an actor. Each counts from when it is set, across any reboot. */
import type { AnyStateMachine } from 'xstate';
import { statecharts } from '../../machines';
import { statesBelow } from '../../machines/runtime';
import type { TraceEvent } from '../../messages/trace';
import { InputError } from '../../messages/host-errors';

export type CrashPoint =
  | { readonly kind: 'write'; readonly count: number }
  | { readonly kind: 'time'; readonly micros: number }
  | {
      readonly kind: 'event';
      readonly count: number;
      readonly matches: (event: TraceEvent) => boolean;
    };

const STATE_POINT = /^state:([\w-]+)\.([\w.-]+)(?::([1-9]\d{0,14}))?$/;
const MICROS_PER_UNIT: Record<string, number> = { us: 1, ms: 1e3, s: 1e6, m: 60e6, h: 3600e6 };

/** Reads `2.5s`, `300ms`, `40us`, `5m` or `1h`. A bare number is seconds. */
function parseDurationMicros(text: string): number | undefined {
  const match = /^(\d+\.?\d*|\.\d+)(us|ms|s|m|h|)$/.exec(text);
  const micros = match ? Math.round(Number(match[1]) * MICROS_PER_UNIT[match[2] || 's']) : NaN;
  return Number.isSafeInteger(micros) ? micros : undefined;
}

/** Reads `write:N`, `time:2.5s`, `message:TYPE[:N]` or `state:MACHINE.STATE[:N]`. */
export function parseCrashPoint(text: string): CrashPoint {
  const write = /^write:(\d{1,15})$/.exec(text);
  if (write) return { kind: 'write', count: Number(write[1]) };

  const micros = text.startsWith('time:') ? parseDurationMicros(text.slice(5)) : undefined;
  if (micros !== undefined) return { kind: 'time', micros };

  const message = /^message:([\w.-]+)(?::([1-9]\d{0,14}))?$/.exec(text);
  if (message) return nthEvent(message.at(2), ({ type }) => type === message[1]);

  const state = STATE_POINT.exec(text);
  if (state) {
    const [, machine, path] = state;
    // The trace names a state without its parents.
    const name = path.split('.').at(-1);
    return nthEvent(
      state.at(3),
      (event) => event.type === 'transition' && event.machine === machine && event.state === name,
    );
  }
  throw new InputError(
    `bad crash point "${text}": use write:N, time:2.5s, message:TYPE[:N] or state:MACHINE.STATE[:N]`,
  );
}

/** Says so, with the names to choose from if the point names a state that there is not. */
export function neverReached(text: string, kind: 'crash' | 'kill' = 'crash'): string {
  const report = `the ${kind} point ${text} was never reached`;
  const point = STATE_POINT.exec(text);
  if (!point) return report;
  const machines: AnyStateMachine[] = Object.values(statecharts);
  const machine = machines.find(({ id }) => id === point[1]);
  if (!machine) return `${report}; the machines are ${machines.map(({ id }) => id).join(', ')}`;
  const states = statesBelow(machine.root).map(({ key }) => key);
  if (states.includes(point[2].replace(/.*\./, ''))) return report;
  return `${report}; the states of ${machine.id} are ${states.join(', ')}`;
}

function nthEvent(count: string | undefined, matches: (event: TraceEvent) => boolean): CrashPoint {
  return { kind: 'event', count: Number(count ?? 1), matches };
}
