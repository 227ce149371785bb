/**
 * The bus as it would be if each actor had an address space and threads of its own. Every message
 * and reply is copied, loans apart. A message that may sleep is delayed by a seeded time, and is
 * handled on a new thread that has nothing of its sender's but the envelope.
 */
import { Bus } from '../../messages/bus';
import type { Envelope } from '../../messages/bus/envelope';
import { inParallel } from '../../messages/bus/locks';
import { Random } from '../../messages/bus/random';
import type { Scheduler } from '../../messages/bus/scheduler';
import type { Task } from '../../messages/bus/task';
import { TYPE_PREFIX } from '../../messages/protocols';
import { isImmediate } from '../../tools/trace/immediate';

type Handler = (fields: object, envelope: Envelope) => unknown;

export const LENT_REPLIES = ['cache.create', 'cache.find', 'cache.read'];
export const LENT_FIELDS: Record<string, string | undefined> = { 'softdep.prepareWrite': 'copy' };

/** How many messages have been copied, and how many of them delayed. */
export const strictTally = { copied: 0, delayed: 0 };

/** Throws for anything that is not plain data. `structuredClone` would flatten a class quietly. */
export function copyOf<Value>(value: Value): Value {
  if (typeof value === 'function') throw new Error('a message holds a function');
  if (typeof value !== 'object' || value === null) return value;
  if (ArrayBuffer.isView(value)) return Uint8Array.from(value as unknown as Uint8Array) as Value;
  if (Array.isArray(value)) return value.map(copyOf) as Value;
  if (value.constructor.name !== 'Object') {
    throw new Error(`a message holds a ${value.constructor.name}`);
  }
  const fields = Object.entries(value).map(([name, field]) => [name, copyOf(field)]);
  return Object.fromEntries(fields);
}

/** Mostly less than a system call takes, and now and then longer than a disk does. */
function delayMicros(random: Random): number {
  return 1 + random.below(random.chance(0.01) ? 20_000 : 40);
}

function strict(type: string, handler: Handler, scheduler: Scheduler, random: Random): Handler {
  const isLoan = LENT_REPLIES.includes(type);
  const lent = LENT_FIELDS[type];

  function* deliver(fields: object, envelope: Envelope): Task<unknown> {
    strictTally.delayed++;
    yield* scheduler.sleep(delayMicros(random));
    // A loan must reach its holder, and come back, before any other thread runs.
    if (isLoan) return yield* handler(fields, envelope) as Task<unknown>;
    let reply: unknown;
    function* serve(): Task {
      scheduler.followFrom(envelope.cause);
      reply = copyOf(yield* handler(fields, envelope) as Task<unknown>);
    }
    const { pid, nice, thread: id } = envelope;
    yield* inParallel(scheduler, type, [serve()], { pid, nice, id });
    return reply;
  }

  return (sent, envelope) => {
    strictTally.copied++;
    const fields = copyOf(sent);
    if (lent) Reflect.set(fields, lent, Reflect.get(sent, lent));
    if (!isImmediate(type)) return deliver(fields, copyOf(envelope));
    const reply = handler(fields, copyOf(envelope));
    return isLoan ? reply : copyOf(reply);
  };
}

/** From now on, every machine that this test file boots has such a bus. */
export function useStrictBus(seed: number): void {
  const { register } = Bus.prototype;
  const chance = new WeakMap<Bus, Random>();
  Bus.prototype.register = function (actor, handlers, unit) {
    const random = chance.get(this) ?? new Random(seed);
    chance.set(this, random);
    const wrapped = Object.entries(handlers as object).map(([name, handler]) => [
      name,
      strict(TYPE_PREFIX[actor] + name, handler, this.scheduler, random),
    ]);
    register.call(this, actor, Object.fromEntries(wrapped), unit);
  };
}
