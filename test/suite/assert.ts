// Assertions that need no test framework, so that cases also run in a browser.

export function assert(condition: boolean, message: string) {
  if (!condition) throw new Error(message);
}

export function assertEqual(actual: unknown, expected: unknown, what: string) {
  const [got, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
  assert(got === wanted, `${what}: expected ${wanted}, got ${got}`);
}

/** The error must start with the function's name, and hold `detail`. */
export function assertThrows(call: () => unknown, functionName: string, detail: string) {
  let message = 'no error';
  try {
    call();
  } catch (error) {
    message = (error as Error).message;
  }
  assert(
    message.startsWith(`${functionName}: `) && message.includes(detail),
    `expected "${functionName}: ...${detail}...", got "${message}"`,
  );
}
