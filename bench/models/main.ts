// Whole models beside their peers, in Chromium. `npm run bench:models -- --help` lists the options.
import {cpus} from 'node:os';
import 'tfjs-quant-ops';
import {type Bench, openBench} from './browser.js';
import {type BenchModel, MODELS, type Row} from './catalog.js';
import {
  LITERT_INT8,
  OURS,
  OURS_ALONE,
  OURS_ON_TFLITE,
  PEERS,
  RUNTIMES,
  SEQUENCE_OTHERS,
  SEQUENCE_PEERS,
} from './entrants.js';
import {type Options, parseOptions, type Table, TABLES} from './options.js';
import {keepThoseWithFiles} from './python_files.js';
import {SEQUENCE_MODELS, writeSequenceFiles} from './sequences.js';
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
  return tables.includes(table) ? MODELS.filter(model => models.includes(model) && ROWS[table].includes(model.id)) : [];
}

async function printSequences(bench: Bench, models: Row[], flags: Setting['flags'], options: Options): Promise<void> {
  const entrants = [OURS_ALONE, ...(options.onlyOurs ? [] : SEQUENCE_PEERS)];
  if (options.tables.includes('calls'))
    await printCalls(bench, models, {flags, entrants: options.onlyOurs ? entrants : [...entrants, ...SEQUENCE_OTHERS]});
  if (options.tables.includes('threads')) await printThreads(bench, models, {flags, entrants}, options.threads);
}

async function run(options: Options): Promise<void> {
  const [calls, threaded, sameFiles, startUps, memory] = TABLES.map(table => rowsOf(table, options));
  const models = [...new Set([...calls, ...threaded, ...sameFiles, ...startUps, ...memory])];
  const hasSequenceRows = options.tables.includes('calls') || options.tables.includes('threads');
  const wantedSequences = SEQUENCE_MODELS.filter(model => hasSequenceRows && options.models.includes(model));
  if (models.length + wantedSequences.length === 0) {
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
  const sequences = await writeSequenceFiles(wantedSequences);
  const startUpPeers = peers.filter(peer => peer === LITERT_INT8);

  const bench = await openBench(
    'bench/models/page.ts',
    RUNTIMES.map(name => `bench/models/runtimes/${name}.ts`),
  );
  try {
    const relaxedNote = RELAXED_FLAG in flags ? ', ours without relaxed SIMD' : '';
    console.log(`${cpus()[0].model}, Chromium ${bench.version}, one thread unless stated${relaxedNote}`);
    if (calls.length > 0) await printCalls(bench, calls, {flags, entrants: [OURS, ...peers]});
    if (threaded.length > 0) await printThreads(bench, threaded, {flags, entrants: [OURS, ...peers]}, options.threads);
    if (sequences.length > 0) await printSequences(bench, sequences, flags, options);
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
