// Whole models beside their peers, in Chromium. `npm run bench:models -- --help` lists the options.
import {cpus} from 'node:os';
import 'tfjs-quant-ops';
import {openBench} from './browser.js';
import {type BenchModel, MODELS} from './catalog.js';
import {LITERT_INT8, OURS, OURS_ALONE, OURS_ON_TFLITE, PEERS} from './entrants.js';
import {type Options, parseOptions, type Table, TABLES} from './options.js';
import {keepThoseWithFiles} from './python_files.js';
import {printCalls, printMemory, printStartUp, type Setting} from './tables.js';
import {printThreadMemory, printThreads} from './thread_tables.js';
import {writeTfjsFiles} from './tfjs_files.js';

const RELAXED_FLAG = 'QUANT_OPS_RELAXED_SIMD';
const ROWS: Record<Table, string[]> = {
  calls: MODELS.map(({id}) => id),
  threads: MODELS.map(({id}) => id),
  tflite: MODELS.map(({id}) => id),
  'start-up': ['v1', 'v2', 'resnet'],
  memory: ['v2'],
};

function rowsOf(table: Table, {tables, models}: Options): BenchModel[] {
  return tables.includes(table) ? models.filter(({id}) => ROWS[table].includes(id)) : [];
}

async function run(options: Options): Promise<void> {
  const [calls, threaded, sameFiles, startUps, memory] = TABLES.map(table => rowsOf(table, options));
  const models = [...new Set([...calls, ...threaded, ...sameFiles, ...startUps, ...memory])];
  if (models.length === 0) {
    const [table] = options.tables;
    throw new Error(`The ${table} table has rows only for ${ROWS[table].join(', ')}.`);
  }

  const flags: Setting['flags'] = options.relaxed ? {} : {[RELAXED_FLAG]: false};
  const wanted = options.onlyOurs
    ? []
    : calls.length + threaded.length > 0
      ? PEERS
      : startUps.length + sameFiles.length > 0
        ? [LITERT_INT8]
        : [];
  for (const model of models) {
    console.error(`Exporting ${model.name}`);
    await writeTfjsFiles(model, wanted.length > 0);
  }
  const peers = keepThoseWithFiles(wanted, models);
  const startUpPeers = peers.filter(peer => peer === LITERT_INT8);

  const bench = await openBench();
  try {
    const relaxedNote = RELAXED_FLAG in flags ? ', ours without relaxed SIMD' : '';
    console.log(`${cpus()[0].model}, Chromium ${bench.version}, one thread unless stated${relaxedNote}`);
    if (calls.length > 0) await printCalls(bench, calls, {flags, entrants: [OURS, ...peers]});
    if (threaded.length > 0) await printThreads(bench, threaded, {flags, entrants: [OURS, ...peers]}, options.threads);
    if (sameFiles.length > 0 && startUpPeers.length > 0)
      await printCalls(bench, sameFiles, {flags, entrants: [OURS_ON_TFLITE, LITERT_INT8]});
    if (startUps.length > 0) await printStartUp(bench, startUps, {flags, entrants: [OURS_ALONE, ...startUpPeers]});
    for (const model of memory) {
      await printMemory(bench, model, {flags, entrants: [OURS_ALONE]});
      await printThreadMemory(bench, model, {flags, entrants: [OURS_ALONE]});
    }
  } finally {
    await bench.close();
  }
}

// Left uncaught, an error passes through the wasm backend, and Node prints that backend's minified source.
await run(parseOptions()).catch(error => {
  console.error(error);
  process.exitCode = 1;
});
