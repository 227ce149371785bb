import { readFileSync } from 'node:fs';
import { COMPILED_PATH, compiledText } from '../../../tools/build-wasm';

test('the committed WebAssembly is what its source compiles to', () => {
  expect(readFileSync(COMPILED_PATH, 'utf8')).toBe(compiledText());
});
