/** One verdict from the results of a run's shards, which may have been made on different hosts. */
import { createHash } from 'node:crypto';
import { InputError } from '../../boot';
import { listed } from '../../messages/narration/words';
import type { ExploreOptions } from './options';
import type { Exploration, Shard, Violation } from './results';

/** These options do not change which states there are, or what becomes of them. */
const INCIDENTAL = ['shard', 'jobs', 'keepGoing', 'save', 'onState', 'onProgress'];
const MOST_LISTED = 10;

/**
 * A digest of what the shards of one run have in common: the options, and `evidence` of what those
 * led to, which differs if an image, a program's calls or the version of bgfsck does.
 */
export function nameOfRun(
  options: ExploreOptions,
  evidence: Iterable<string | Uint8Array>,
): string {
  const given = Object.entries({ seed: 1, ...defined(options) })
    .filter(([name, value]) => !INCIDENTAL.includes(name) && !isEmpty(value))
    .sort(([a], [b]) => (a < b ? -1 : 1));
  const hash = createHash('sha256').update(JSON.stringify(given, plainValue));
  for (const piece of evidence) hash.update(piece);
  return hash.digest('hex').slice(0, 16);
}

function defined(options: object): object {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

function isEmpty(value: unknown): boolean {
  return value === false || (typeof value === 'object' && Object.keys(value ?? {}).length === 0);
}

/** The bytes of a disk are too many to read for this. What they lead to is in the evidence. */
function plainValue(_: string, value: unknown): unknown {
  if (typeof value === 'function') return String(value);
  if (value instanceof Uint8Array) return value.length;
  return (value as { sizeBytes?: number } | null | undefined)?.sizeBytes ?? value;
}

/**
 * `results` are by the names that errors are to use, such as those of their files. Throws
 * `InputError` unless they are each shard of one run, once.
 */
export function mergeShards(results: Iterable<readonly [name: string, Exploration]>): Exploration {
  const shards = inOrder([...results]);
  const sum = (field: 'workloads' | 'states'): number =>
    shards.reduce((total, result) => total + result[field], 0);
  const violations = new Map<string, Violation>();
  for (const violation of shards.flatMap((result) => result.violations)) {
    const first = violations.get(violation.kind);
    const count = violation.count + (first?.count ?? 0);
    violations.set(violation.kind, { ...(first ?? violation), count });
  }
  return {
    workloads: shards[0].shard?.divides === 'states' ? 1 : sum('workloads'),
    states: sum('states'),
    exhaustive: shards.every(({ exhaustive }) => exhaustive),
    violations: [...violations.values()],
    notes: [...new Set(shards.flatMap(({ notes }) => notes))],
  };
}

function inOrder(results: readonly (readonly [string, Exploration])[]): Exploration[] {
  if (results.length === 0) throw new InputError('there are no shards to merge');
  const [firstName] = results[0];
  const { run, count } = shardOf(...results[0]);
  const byIndex = new Map<number, readonly [string, Exploration]>();
  for (const [name, result] of results) {
    const shard = shardOf(name, result);
    if (shard.run !== run || shard.count !== count) {
      throw new InputError(`${firstName} and ${name} are shards of different runs`);
    }
    const [twin] = byIndex.get(shard.index) ?? [];
    if (twin !== undefined) {
      throw new InputError(`${twin} and ${name} are both shard ${shard.index}/${count}`);
    }
    byIndex.set(shard.index, [name, result]);
  }
  const missing: string[] = [];
  for (let index = 1; index <= count && missing.length < MOST_LISTED; index++) {
    if (!byIndex.has(index)) missing.push(`${index}/${count}`);
  }
  if (missing.length > 0) {
    const more = count - byIndex.size - missing.length;
    const names = listed(more > 0 ? [...missing, `${more} more`] : missing);
    throw new InputError(`no verdict without every shard: nothing was given for ${names}`);
  }
  return [...byIndex].sort(([a], [b]) => a - b).map(([, [, result]]) => result);
}

/** The result may have come from any file, so nothing in it is taken on trust. */
function shardOf(name: string, result: Partial<Exploration> | null): Shard {
  const { shard, workloads, states, exhaustive, violations, notes } = result ?? {};
  const isSound =
    typeof shard?.run === 'string' &&
    [shard.index, shard.count, workloads, states].every((it) => Number.isSafeInteger(it)) &&
    shard.index >= 1 &&
    shard.index <= shard.count &&
    typeof exhaustive === 'boolean' &&
    isListOf(notes, isText) &&
    isListOf(violations, isViolation);
  if (!isSound) throw new InputError(`${name} is not the result of a run with --shard and --json`);
  return shard;
}

function isViolation(value: unknown): boolean {
  const { kind, detail, explanation, count } = (value ?? {}) as Partial<Violation>;
  return isText(kind) && isText(detail) && isListOf(explanation, isText) && Number(count) >= 1;
}

function isText(value: unknown): boolean {
  return typeof value === 'string';
}

function isListOf(value: unknown, isItem: (item: unknown) => boolean): boolean {
  return Array.isArray(value) && value.every(isItem);
}
