/** The package's entry point: the machine's API, and the tools that are built on it. */
export * from '../boot';
export { explore, mergeShards, SUITES } from './explore';
export type {
  Cause,
  Check,
  CheckedState,
  Crash,
  Exploration,
  ExploreOptions,
  ModelName,
  NamedCall,
  Problem,
  Routine,
  Shard,
  Verdict,
  Violation,
} from './explore';
