/** What the rest of the system uses of the shell. */
export type { Host } from './file-tree';
export type { ListedVolume, LogLine, Machine, Terminal } from './machine';
export { parseScript, type Script } from './parser';
export type { RunningScript } from './running-script';
export { Shell } from './shell';
export { ShellSyntaxError } from './words';
