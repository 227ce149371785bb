module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  moduleNameMapper: {
    '^bgfsck$': '<rootDir>/tools/index.ts',
    '^bgfsck/register$': '<rootDir>/boot/host/node-fs/register.ts',
  },
  transform: {
    '\\.ts$|/node_modules/(lowdb|steno)/.*\\.js$': [
      '@swc/jest',
      { jsc: { target: 'es2022', transform: { useDefineForClassFields: false } } },
    ],
  },
  // These two are ES modules only, so they must be compiled as our own files are.
  transformIgnorePatterns: ['/node_modules/(?!lowdb/|steno/)'],
  // Globals are slow to reach from inside jest's sandbox, and the machine uses these in every loop.
  sandboxInjectedGlobals: ['Math', 'Uint8Array', 'Map', 'Set', 'Array'],
  // Jest would leave one processor idle, which on a small machine is half of them.
  maxWorkers: '100%',
  testTimeout: 120_000,
};
