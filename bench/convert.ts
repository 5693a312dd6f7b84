import {spawnSync} from 'node:child_process';
import {randomBytes} from 'node:crypto';
import {mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {root} from '../src/import/saved_model/schema.js';
import {markdownLine} from './measure.js';

const FLOAT = 1;
const QINT8 = 11;
const REPORT_MEMORY = 'data:text/javascript,process.on("exit",()=>console.error(process.memoryUsage().rss))';

function node(name: string, op: string, inputs: string[], attributes: Record<string, object> = {}): object {
  return {name, op, inputs, attributes: Object.entries(attributes).map(([key, value]) => ({key, value}))};
}

/** A frozen graph of hybrid dense layers, each with 250 kB of qint8 weights. */
function graphOf(megabytes: number): Uint8Array {
  const constant = (name: string, tensor: object): object => node(name, 'Const', [], {value: {tensor}});
  const nodes = [
    node('layer0', 'Placeholder', [], {dtype: {type: FLOAT}}),
    constant('scale', {dtype: FLOAT, floats: [0.01]}),
    constant('zero', {dtype: 3}),
  ];
  for (let i = 1; i <= megabytes * 4; i++) {
    const range = {rhs_quantization_min_val: {i: -128}, rhs_quantization_max_val: {i: 127}};
    nodes.push(
      constant(`weights${i}`, {
        dtype: QINT8,
        shape: {dimensions: [{size: 500}, {size: 500}]},
        content: randomBytes(250_000),
      }),
    );
    nodes.push(
      node(`layer${i}`, 'UniformQuantizedDotHybrid', [`layer${i - 1}`, `weights${i}`, 'scale', 'zero'], range),
    );
  }
  return root.lookupType('Graph').encode({nodes}).finish();
}

const directory = mkdtempSync(join(tmpdir(), 'quant-ops-'));
const header = ['model', 'seconds', 'resident at the end, MB'];
console.log(`${markdownLine(header)}\n${markdownLine(header.map(() => '---'))}`);
try {
  for (const megabytes of [1, 20, 200]) {
    const source = join(directory, 'graph.pb');
    writeFileSync(source, graphOf(megabytes));
    const start = performance.now();
    const command = [
      '--import',
      REPORT_MEMORY,
      'dist/esm/src/cli/main.js',
      'convert',
      source,
      join(directory, `${megabytes}`),
    ];
    const {status, stderr} = spawnSync(process.execPath, command, {encoding: 'utf8'});
    if (status !== 0) throw new Error(stderr);
    console.log(
      markdownLine([
        `${megabytes} MB`,
        ((performance.now() - start) / 1000).toFixed(2),
        (Number(stderr) / 1e6).toFixed(0),
      ]),
    );
  }
} finally {
  rmSync(directory, {recursive: true});
}
