/** Lets the page paint and take input, and throws if the work has been stopped meanwhile. */
export async function breathe(signal?: AbortSignal): Promise<void> {
  // A message, since a hidden tab slows its timers and gets no animation frames.
  const {port1, port2} = new MessageChannel();
  await new Promise(resume => {
    port1.onmessage = resume;
    port2.postMessage(null);
  });
  port1.close();
  signal?.throwIfAborted();
}

export function median(values: number[]): number {
  return [...values].sort((a, b) => a - b)[values.length >> 1];
}
