/** `bgfsck explore --merge`: reading the shards' files. */
import { readFileSync } from 'node:fs';
import { InputError } from '../../boot';
import { onHostFile } from '../../boot/host/errors';
import { type Exploration, mergeShards } from '../explore';

export function mergeFiles(paths: readonly string[]): Exploration {
  return mergeShards(paths.map((path) => [path, readResult(path)]));
}

function readResult(path: string): Exploration {
  const text = onHostFile(path, () => readFileSync(path, 'utf8'));
  try {
    return JSON.parse(text) as Exploration;
  } catch {
    throw new InputError(`${path} is not JSON: did its shard run to its end, with --json?`);
  }
}
