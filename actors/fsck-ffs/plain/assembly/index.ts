/**
 * The inner loops of the short cuts, in AssemblyScript. `npm run build:wasm` compiles this folder to
 * WebAssembly, in ../compiled.ts, and ../scanner.ts loads it.
 *
 * The module knows nothing of the survey. It reads bytes that have been copied in, and writes lists.
 */
export { INPUT, setByteOrder } from './input';
export * from './directories';
export * from './groups';
export * from './inodes';
