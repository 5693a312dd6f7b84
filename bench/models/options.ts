import {Command, InvalidArgumentError, Option} from 'commander';
import {MODELS as CONVOLUTIONAL, type Row} from './catalog.js';
import {SEQUENCE_MODELS} from './sequences.js';

const MODELS = [...CONVOLUTIONAL, ...SEQUENCE_MODELS];

export const TABLES = ['calls', 'threads', 'tflite', 'start-up', 'memory'] as const;
const IDS = MODELS.map(({id}) => id).join(', ');

export type Table = (typeof TABLES)[number];

export interface Options {
  models: Row[];
  tables: readonly Table[];
  onlyOurs: boolean;
  relaxed: boolean;
  threads: number;
}

function addModel(id: string, chosen: Row[] = []): Row[] {
  const model = MODELS.find(candidate => candidate.id === id);
  if (!model) throw new InvalidArgumentError(`The models are ${IDS}.`);
  return chosen.includes(model) ? chosen : [...chosen, model];
}

export function parseOptions(): Options {
  const command = new Command('npm run bench:models --')
    .argument('[models...]', `any of ${IDS}; all by default`, addModel)
    .addOption(new Option('--table <name>', 'print this table alone').choices(TABLES))
    .option('--only-ours', 'leave out the peers', false)
    .option('--no-relaxed', 'run ours without relaxed SIMD')
    .addOption(new Option('--threads <count>', 'for the threads table').choices(['2', '4', '8', '16']).default('2'))
    .parse();
  const [chosen] = command.processedArgs as [Row[]];
  const {table, onlyOurs, relaxed, threads} = command.opts<{
    table?: Table;
    onlyOurs: boolean;
    relaxed: boolean;
    threads: string;
  }>();
  return {
    models: chosen.length > 0 ? chosen : MODELS,
    tables: table ? [table] : TABLES,
    onlyOurs,
    relaxed,
    threads: Number(threads),
  };
}
