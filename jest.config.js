export default {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  transform: {'\\.ts$': ['@swc/jest', {jsc: {target: 'es2022', parser: {syntax: 'typescript'}}}]},
  // Sources import each other by the names that they have once compiled.
  moduleNameMapper: {'^(\\.{1,2}/.*)\\.js$': '$1'},
  // Each read of a global crosses the sandbox's boundary, which slows numeric loops many times over.
  sandboxInjectedGlobals: ['Math', 'Array', 'Object', 'Number', 'Symbol', 'Float32Array', 'Int32Array', 'isNaN'],
  // Its stand-ins for a finished file's globals call themselves without end when a later file sets one.
  testEnvironmentOptions: {globalsCleanup: 'off'},
  setupFilesAfterEnv: ['<rootDir>/test/support/no_stray_warnings.ts'],
  globalSetup: '<rootDir>/test/support/global_setup.ts',
  globalTeardown: '<rootDir>/test/support/global_teardown.ts',
  testSequencer: '<rootDir>/test/support/sequencer.js',
  // The default leaves a core free, which on two cores nearly doubles the time.
  maxWorkers: 2,
  testTimeout: 240_000,
};
