import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compiled, runNode } from '../../support/cli';
import { scratchDirectory } from '../../support/outside';

/** Gives a module with a cache, and what loads it and calls its `answer`. */
function precompiledModule() {
  const tool = compiled('tools/cli/precompiled');
  const folder = scratchDirectory();
  const path = join(folder, 'module.js');
  writeFileSync(path, "exports.answer = function () { return require('path').extname('a.old'); };");
  expect(runNode([tool, path]).status).toBe(0);
  const [cache] = readdirSync(folder).filter((name) => name.endsWith('.cache'));
  const script = 'require(process.argv[1]).loadPrecompiled(process.argv[2]).answer()';
  const answer = () => runNode(['-p', script, tool, path]).stdout;
  return { path, cache: join(folder, cache), answer };
}

test('even a function that has never run comes from the cache', () => {
  const { path, answer } = precompiledModule();
  // Node holds a cache only to the length of its source, so this shows which of the two it ran.
  writeFileSync(path, readFileSync(path, 'utf8').replace('old', 'new'));
  expect(answer()).toBe('.old\n');
});

test('a cache that Node refuses is passed over', () => {
  const { cache, answer } = precompiledModule();
  writeFileSync(cache, 'rubbish'.repeat(20));
  expect(answer()).toBe('.old\n');
});
