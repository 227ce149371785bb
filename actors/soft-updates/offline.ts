/** The graph and its rules without a running kernel, for working out every order that they allow. */
import type { Changes } from '../../messages/soft-updates';
import type { Ledger } from './ledger';
import * as names from './name-changes';
import * as storage from './storage-changes';

export { Graph } from './graph';
export { Ledger } from './ledger';
export { forgetBuffer } from './rollback';
export type { Update } from './update';
export { goalsOfFile } from './volume';

/** What each reported change adds to the graph. */
export const TRACKERS: {
  readonly [Name in keyof Changes]: (ledger: Ledger, change: Changes[Name]) => void;
} = { ...storage, ...names };
