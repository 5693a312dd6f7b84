import * as tf from '@tensorflow/tfjs';
import {setThreadsCount} from '@tensorflow/tfjs-backend-wasm';
import {cpus} from 'node:os';
import './stock_kernels.js';
import {HOST_ROWS} from './host_rows.js';
import {HEADER, markdownLine, measureAll} from './measure.js';

const filter = new RegExp(process.argv[2] ?? '', 'i');

tf.enableProdMode();
setThreadsCount(1);
console.log(`${cpus()[0].model}, Node ${process.version}, tfjs ${tf.version_core}, one thread\n`);
console.log(`${markdownLine(HEADER)}\n${markdownLine(HEADER.map(() => '---'))}`);
for await (const line of measureAll(HOST_ROWS, 'cpu', filter)) console.log(markdownLine(line));
