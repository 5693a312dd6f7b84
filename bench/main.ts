import * as tf from '@tensorflow/tfjs';
import {setThreadsCount} from '@tensorflow/tfjs-backend-wasm';
import {cpus} from 'node:os';
import {HOST_ROWS} from './host_rows.js';
import {HEADER, markdownLine, measure} from './measure.js';

const filter = new RegExp(process.argv[2] ?? '', 'i');

tf.enableProdMode();
setThreadsCount(1);
console.log(`${cpus()[0].model}, Node ${process.version}, tfjs ${tf.version_core}, one thread\n`);
console.log(`${markdownLine(HEADER)}\n${markdownLine(HEADER.map(() => '---'))}`);
for (const prepare of HOST_ROWS) {
  await tf.setBackend('cpu');
  tf.engine().startScope();
  const row = await prepare();
  if (filter.test(row.work)) for (const line of await measure(row)) console.log(markdownLine(line));
  tf.engine().endScope();
}
