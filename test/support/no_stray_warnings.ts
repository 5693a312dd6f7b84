import {afterEach, expect} from '@jest/globals';

// A test that expects a warning spies on the console.
const printed: unknown[][] = [];
console.warn = console.error = (...parts) => void printed.push(parts);

afterEach(() => expect(printed.splice(0)).toEqual([]));
