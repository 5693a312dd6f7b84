import * as tf from '@tensorflow/tfjs';

type RunShader = (program: unknown, inputs: tf.TensorInfo[], ...rest: unknown[]) => tf.TensorInfo;

/** How many shaders `work` runs, and the bytes of each one's inputs and result. */
export async function countTraffic(work: () => Promise<unknown>): Promise<{runs: number; bytes: number}> {
  const backend = tf.backend() as unknown as Record<string, RunShader>;
  const method = 'runWebGLProgram' in backend ? 'runWebGLProgram' : 'runWebGPUProgram';
  const original = backend[method];
  const traffic = {runs: 0, bytes: 0};
  backend[method] = (program, inputs, ...rest) => {
    const result = original.call(backend, program, inputs, ...rest);
    traffic.runs++;
    for (const {shape} of [...inputs, result]) traffic.bytes += 4 * tf.util.sizeFromShape(shape);
    return result;
  };
  await work().finally(() => delete backend[method]);
  return traffic;
}

export function compiledShaders(): number {
  const {binaryCache, pipelineCache} = tf.backend() as {binaryCache?: object; pipelineCache?: object};
  return Object.keys(binaryCache ?? pipelineCache!).length;
}
