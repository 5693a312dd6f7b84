declare const performance: Performance & {measureUserAgentSpecificMemory(): Promise<{bytes: number}>};

/** Lists each WebAssembly memory whose buffer is read from now on, as it must be for data to go in. */
function watchMemories(): WeakRef<WebAssembly.Memory>[] {
  const {prototype} = WebAssembly.Memory;
  const readBuffer = Object.getOwnPropertyDescriptor(prototype, 'buffer')!.get!;
  const memories: WeakRef<WebAssembly.Memory>[] = [];
  const seen = new WeakSet<WebAssembly.Memory>();
  Object.defineProperty(prototype, 'buffer', {
    get(this: WebAssembly.Memory): ArrayBuffer {
      if (!seen.has(this)) memories.push(new WeakRef(this));
      seen.add(this);
      return readBuffer.call(this);
    },
  });
  return memories;
}

/** Gives a meter of heap, ArrayBuffers and WebAssembly memory. Call this before any runtime starts. */
export function watchHeldBytes(): () => Promise<number> {
  const memories = watchMemories();
  return async () => {
    // Chromium collects garbage for this, but leaves WebAssembly memory out of the count unless it is shared.
    const {bytes} = await performance.measureUserAgentSpecificMemory();
    const buffers = memories.map(memory => memory.deref()?.buffer).filter(buffer => buffer instanceof ArrayBuffer);
    return buffers.reduce((sum, {byteLength}) => sum + byteLength, bytes);
  };
}
