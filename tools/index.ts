/** The package's entry point: the machine's API, and the tools that are built on it. */
export * from '../boot';
export * from './explore';
