// Imports point one way. A folder may import those in later rows, and none in its own or an earlier one.
const ROWS = [
  ['src/cli'],
  ['src/entries'],
  ['src/qat'],
  ['src/quantize'],
  ['src/import'],
  ['src/samples', 'src/disk', 'src/layers', 'src/gradients'],
  ['src/model'],
  ['src/nodes'],
  ['src/ops', 'src/errors.ts'],
  ['kernels/wasm', 'kernels/webgl', 'kernels/webgpu'],
  ['kernels/stock', 'kernels/gpu'],
  ['kernels/host'],
  ['kernels/simd'],
  ['kernels/cpu'],
  ['kernels/catalogue.ts'],
  ['kernels/program'],
  ['kernels/shared'],
];

/** The same for the folders inside two of those. */
const INNER_ROWS = [
  [
    ['src/import/saved_model', 'src/import/tflite', 'src/import/layers'],
    ['src/import/rewrites', 'src/import/loops'],
  ],
  ['search', 'building', 'weights', 'calibration', 'measuring', 'analysis'].map(name => [`src/quantize/${name}`]),
];

const pattern = paths => `^(${paths.join('|')})(/|$)`;

function oneWay(rows) {
  return rows.flatMap((row, place) =>
    row.flatMap(folder => {
      const above = [...rows.slice(0, place).flat(), ...row.filter(other => other !== folder)];
      const rule = {name: 'one-way', severity: 'error', from: {path: pattern([folder])}, to: {path: pattern(above)}};
      return above.length > 0 ? [rule] : [];
    }),
  );
}

export default {
  forbidden: [
    ...[ROWS, ...INNER_ROWS].flatMap(oneWay),
    {name: 'no-circle', severity: 'error', from: {}, to: {circular: true}},
    {name: 'resolves', severity: 'error', from: {}, to: {couldNotResolve: true, path: '^[.]'}},
    {name: 'has-a-row', severity: 'error', from: {path: '^(src|kernels)/', pathNot: pattern(ROWS.flat())}, to: {}},
    {
      name: 'examples-are-users',
      severity: 'error',
      from: {path: '^examples/'},
      to: {path: '^(src|kernels)/', pathNot: '^src/entries/'},
    },
  ],
  options: {
    tsPreCompilationDeps: true,
    tsConfig: {fileName: 'tsconfig.json'},
    doNotFollow: {path: 'node_modules'},
    exclude: {path: '^kernels/simd/assembly|generated'},
  },
};
