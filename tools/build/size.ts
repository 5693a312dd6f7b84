// Measures the built package as a bundler sees it, and fails if it is over budget or holds code for Node.
import {build} from 'esbuild';
import {gzipSync} from 'node:zlib';

/** Stands for `import 'tfjs-quant-ops'`, with none of its exports used. */
const BARE = 'root, bare';

/** Entry points that are used together, and their budget in bytes. */
const BUNDLES: [entries: string[], budget?: number][] = [
  [[''], 180_000],
  [[BARE], 110_000],
  [['/tflite']],
  [['/core', '/cpu']],
  [['/core', '/wasm']],
  [['/core', '/webgl']],
  [['/core', '/webgpu']],
  [['/core', '/cpu', '/graph'], 66_000],
];

const BROWSER_CODE = /^(<stdin>|dist\/esm\/(kernels|src(?!\/(cli|disk|samples\/files|import\/saved_model)\/))\/.*)$/;

async function measure(entries: string[]): Promise<number> {
  const {outputFiles, metafile} = await build({
    stdin: {
      contents: entries
        .map(entry => (entry === BARE ? `import 'tfjs-quant-ops';` : `export * from 'tfjs-quant-ops${entry}';`))
        .join(''),
      resolveDir: '.',
    },
    bundle: true,
    minify: true,
    format: 'esm',
    external: ['@tensorflow/*'],
    // The checkout's tsconfig maps the package's name to its sources.
    tsconfigRaw: {},
    metafile: true,
    write: false,
  });
  const strays = Object.keys(metafile.inputs).filter(
    path =>
      !BROWSER_CODE.test(path) && !(entries.includes('/tflite') && /^node_modules\/(flatbuffers|fflate)\//.test(path)),
  );
  if (strays.length > 0) throw new Error(`a browser bundle holds ${strays.join(', ')}`);
  return gzipSync(outputFiles[0].contents).length;
}

for (const [entries, budget] of BUNDLES) {
  const size = await measure(entries);
  const isOver = budget !== undefined && size > budget;
  const verdict = budget === undefined ? '' : `, ${isOver ? 'OVER' : 'within'} the budget of ${budget / 1000} kB`;
  console.log(`${entries.join(' + ') || 'root'}: ${(size / 1000).toFixed(1)} kB${verdict}`);
  if (isOver) process.exitCode = 1;
}
