/** `npm run build:wasm`: compiles the inner loops of fsck_ffs's short cuts. The result is committed. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const PLAIN = join(__dirname, '../actors/fsck-ffs/plain');
const COMPILER = join(__dirname, '../node_modules/assemblyscript/bin/asc.js');
const FLAGS = ['--optimizeLevel', '3', '--enable', 'simd', '--runtime', 'stub', '--noAssert'];

export const COMPILED_PATH = join(PLAIN, 'compiled.ts');

/** What the file at `COMPILED_PATH` should hold. */
export function compiledText(): string {
  const folder = mkdtempSync(join(tmpdir(), 'bgfsck-wasm-'));
  try {
    const output = join(folder, 'plain.wasm');
    const args = [COMPILER, 'assembly/index.ts', ...FLAGS, '--outFile', output];
    execFileSync(process.execPath, args, { cwd: PLAIN, stdio: 'inherit' });
    const lines = readFileSync(output, 'base64').replace(/.{1,96}/g, '$&\n');
    const heading = '/** Made from assembly/ by `npm run build:wasm`. Do not edit it. */';
    return `${heading}\nexport const COMPILED = \`\n${lines}\`;\n`;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

if (require.main === module) writeFileSync(COMPILED_PATH, compiledText());
