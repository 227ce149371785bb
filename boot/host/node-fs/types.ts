/** Node's types for `node:fs`, by which callers see a machine's. */
import type * as fs from 'node:fs';

export type NodeFs = typeof fs;
export type { Dirent, Stats, StatsFs } from 'node:fs';
export type { FileHandle } from 'node:fs/promises';
