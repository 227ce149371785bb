/**
 * Keeping a command's compiled code between runs. That saves fsck_ffs about 20 ms, which counts in a
 * check of half a second. The build runs this file to make the cache.
 */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire, wrap } from 'node:module';
import { dirname } from 'node:path';
import type * as V8 from 'node:v8';
import { Script } from 'node:vm';

type Wrapper = (...args: [object, NodeJS.Require, object, string, string]) => void;

/** The compiled code suits only the Node that made it. */
function cachePathOf(path: string): string {
  return `${path}.${process.version}-${process.platform}-${process.arch}.cache`;
}

function compile(path: string, cachedData?: Buffer): Script {
  return new Script(wrap(readFileSync(path, 'utf8')), { filename: path, cachedData });
}

/** As `require`, for a bundle that may have a cache. */
export function loadPrecompiled(path: string): unknown {
  const load = createRequire(path);
  if (!existsSync(cachePathOf(path))) return load(path);
  const run = compile(path, readFileSync(cachePathOf(path))).runInThisContext() as Wrapper;
  const loaded = { exports: {} };
  run(loaded.exports, load, loaded, path, dirname(path));
  return loaded.exports;
}

/** Node would compile each function at its first call. Here it compiles them all. */
function precompile(path: string): void {
  const { setFlagsFromString } = createRequire(__filename)('node:v8') as typeof V8;
  setFlagsFromString('--no-lazy');
  const script = compile(path);
  // A cache is refused unless it was made with the same flags as are in force.
  setFlagsFromString('--lazy');
  writeFileSync(cachePathOf(path), script.createCachedData());
}

if (require.main === module) precompile(process.argv[2]);
