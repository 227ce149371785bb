/** What the rest of the system uses of the shell. */
export type { Host } from './file-tree';
export type { ListedVolume, Machine } from './machine';
export { parseScript, type Script } from './parser';
export { Shell } from './shell';
export { ShellSyntaxError } from './words';
