import {build, type Plugin} from 'esbuild';

const GLOBAL_TF = `
  if (!globalThis.tf?.layers || !globalThis.tf.registerOp || !globalThis.tf.webgl_util) {
    throw new Error('tfjs-quant-ops: load tf.min.js, from @tensorflow/tfjs, before this script');
  }
  module.exports = globalThis.tf;`;

const tfjsFromGlobal: Plugin = {
  name: 'tfjs-from-global',
  setup(bundler) {
    bundler.onResolve({filter: /^@tensorflow\//}, () => ({path: 'tf', namespace: 'global'}));
    bundler.onLoad({filter: /^tf$/, namespace: 'global'}, () => ({contents: GLOBAL_TF}));
  },
};

export async function buildScriptTag(): Promise<void> {
  await build({
    entryPoints: {
      'tfjs-quant-ops.min': 'src/entries/script_tag.ts',
      'tfjs-quant-ops-tflite.min': 'src/entries/script_tag_tflite.ts',
    },
    outdir: 'dist',
    bundle: true,
    minify: true,
    sourcemap: true,
    target: 'es2020',
    plugins: [tfjsFromGlobal],
  });
}
