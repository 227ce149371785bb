/** `bgfsck/register`, loaded in each way by a program of its own, from a built copy of the package. */
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { SAVES } from '../../../libraries/saves';
import { compiled, PROJECT, runNode } from '../../../support/cli';
import { scratchDirectory } from '../../../support/outside';

/** A program here finds the package by its name. */
const packageRoot = (): string => resolve(compiled('index'), '../..');

function run(name: string, text: string, flags: string[] = []) {
  const data = scratchDirectory();
  writeFileSync(join(packageRoot(), name), text.replaceAll('DATA', JSON.stringify(data)));
  const outcome = runNode([...flags, name], { cwd: packageRoot() });
  expect(readdirSync(data)).toEqual([]);
  return outcome;
}

const SAVE_AND_LOAD = `
  (async () => {
    for (const { library, prepare, save, load } of SAVES) {
      const system = boot({ intercept: DATA });
      await prepare?.(DATA, 'saved');
      await save(DATA, 'saved');
      console.log(library, await load(DATA), system.fs.existsSync(DATA + '/file'));
    }
  })();`;
const IMPORTS = "import { boot } from 'bgfsck'; import { SAVES } from './saves.mjs';";
const REQUIRES = "const { boot } = require('bgfsck'), { SAVES } = require('./saves.cjs');";

test.each([
  ['require', 'a.cjs', `require('bgfsck/register'); ${REQUIRES}`, []],
  ['node --require', 'a.cjs', REQUIRES, ['--require', 'bgfsck/register']],
  ['import', 'a.mjs', `import 'bgfsck/register'; ${IMPORTS}`, []],
  ['node --import', 'a.mjs', IMPORTS, ['--import', 'bgfsck/register']],
] as const)('the libraries run under %s', (_, name, head, flags) => {
  buildSync({
    entryPoints: [join(PROJECT, 'test/libraries/saves.ts')],
    format: name.endsWith('mjs') ? 'esm' : 'cjs',
    outfile: join(packageRoot(), name.replace('a', 'saves')),
  });
  const stdout = SAVES.map(({ library }) => `${library} saved true\n`).join('');
  expect(run(name, head + SAVE_AND_LOAD, [...flags])).toEqual({ status: 0, stdout, stderr: '' });
});

test('names that were imported before it are wrapped too', () => {
  const program = `
    import { writeFileSync } from 'node:fs';
    import { appendFile } from 'node:fs/promises';
    import 'bgfsck/register';
    import { boot } from 'bgfsck';
    const { fs } = boot({ intercept: DATA });
    writeFileSync(DATA + '/f', 'a');
    await appendFile(DATA + '/f', 'b');
    console.log(fs.readFileSync(DATA + '/f', 'utf8'));`;
  expect(run('named.mjs', program).stdout).toBe('ab\n');
});

test('intercept without it is refused', () => {
  const { stderr } = run('bare.cjs', "require('bgfsck').boot({ intercept: DATA });");
  expect(stderr).toContain("intercept needs 'bgfsck/register'");
});

test('code under the intercepted directory is still loaded from the host', () => {
  mkdirSync(join(packageRoot(), 'project'));
  writeFileSync(join(packageRoot(), 'project/one.cjs'), 'module.exports = 1;');
  writeFileSync(join(packageRoot(), 'project/two.mjs'), 'export default 2;');
  const program = `
    require('bgfsck/register');
    require('bgfsck').boot({ intercept: __dirname + '/project' });
    console.log(require('./project/one.cjs'), require('fs').existsSync('project/one.cjs'));
    import('./project/two.mjs').then((two) => console.log(two.default));`;
  expect(run('loader.cjs', program).stdout).toBe('1 false\n2\n');
});

test("system.fs's streams stay off the host when graceful-fs has patched Node's", () => {
  const program = `
    require('graceful-fs').gracefulify(require('fs'));
    const { fs } = require('bgfsck').boot();
    fs.mkdirSync(DATA, { recursive: true });
    fs.createWriteStream(DATA + '/f').end('text', () => console.log(fs.readdirSync(DATA)));`;
  expect(run('graceful.cjs', program).stdout).toBe("[ 'f' ]\n");
});
