#!/usr/bin/env node
import {realpathSync} from 'node:fs';
import {createRequire} from 'node:module';
import {enableProdMode} from '@tensorflow/tfjs-core';
import {Command, InvalidArgumentError} from 'commander';
import {ConversionError} from '../errors.js';
import {convert, type ConvertOptions} from './convert.js';
import type {QuantizeOptions} from './quantize.js';

const FAILURE = 1;
const BAD_USAGE = 2;

// Otherwise tfjs prints advice that does not apply here.
enableProdMode();

function commaList(text: string): string[] {
  return text.split(',').map(item => item.trim());
}

function numbers(
  count: number,
  expected: string,
  isValid: (...values: number[]) => boolean,
): (text: string) => number | number[] {
  return text => {
    const values = commaList(text).map(item => (item === '' ? NaN : Number(item)));
    if (values.length !== count || !values.every(Number.isFinite) || !isValid(...values))
      throw new InvalidArgumentError(`Expected ${expected}.`);
    return count === 1 ? values[0] : values;
  };
}

const share = numbers(1, 'a number of at least 0, or pairs such as boxes=0.02,scores=0.05', value => value >= 0);

function errorBounds(text: string): QuantizeOptions['maxError'] {
  if (!text.includes('=')) return share(text) as number;
  const pairs = commaList(text).map(pair => /^(.+?)\s*=([^=]*)$/.exec(pair) ?? ['', '', '']);
  const bounds = pairs.map(([, name, bound]): [string, number] => [name, share(bound) as number]);
  if (new Map(bounds).size < bounds.length) throw new InvalidArgumentError('Expected each output once.');
  return Object.fromEntries(bounds);
}

async function run(name: string, work: () => string | Promise<string>): Promise<void> {
  try {
    console.log(await work());
  } catch (error) {
    // An error from the file system names its own cause. Any other is a bug, and keeps its stack.
    if (!(error instanceof ConversionError || (error as NodeJS.ErrnoException).syscall)) throw error;
    console.error(`${name}: ${(error as Error).message}`);
    process.exitCode = FAILURE;
  }
}

const {version} = createRequire(realpathSync(process.argv[1]))('tfjs-quant-ops/package.json') as {version: string};

const program = new Command('tfjs-quant-ops')
  .version(version)
  .showHelpAfterError()
  .exitOverride(({exitCode}) => process.exit(exitCode === 0 ? 0 : BAD_USAGE));

function command(name: string, description: string, source: string): Command {
  return program
    .command(name)
    .description(description)
    .argument('<source>', source)
    .argument('<out_dir>', 'where model.json and its weight shards go')
    .option('--signature <name>', "the SavedModel's signature (default: the only one, or serving_default)")
    .option('--tags <list>', "its graph's tags, with commas between (default: the only graph, or serve)", commaList)
    .option(
      '--outputs <list>',
      'the tensors at which to cut a frozen graph or a .tflite file, with commas between',
      commaList,
    )
    .option('--force', 'replace a model that is already in out_dir');
}

command(
  'convert',
  'convert a TensorFlow model, int8 weights included, to a tfjs graph model',
  'a SavedModel directory, its saved_model.pb, a frozen graph, or a .tflite file',
)
  .option('--no-fuse', "keep TensorFlow's nodes, with nothing folded or fused")
  .option('--keep-state', "have a .tflite file's fused LSTMs go on from call to call")
  .action((source: string, directory: string, options: ConvertOptions) =>
    run('convert', () => convert(source, directory, options)),
  );

command('quantize', 'make a model integer', 'anything that convert takes, or the model.json of a graph or layers model')
  .option('--data <path>', 'samples: a .npy or .npz file, or a folder of pictures')
  .option(
    '--input-range <black,white>',
    "what a picture's values become, such as 0,1 or -1,1",
    numbers(2, 'two different numbers, such as 0,1', (a, b) => a !== b),
  )
  .option(
    '--max-error <share>',
    'the most relative RMS error of any output, such as 0.05, or of each by name: boxes=0.02,scores=0.05',
    errorBounds,
  )
  .option('--skip <list>', 'layers or scopes that stay float, with commas between', commaList)
  .option(
    '--weight-bits <count>',
    'from 2 to 8 (default: 8). --max-error may add to them',
    numbers(1, 'an integer from 2 to 8', bits => [2, 3, 4, 5, 6, 7, 8].includes(bits)),
  )
  .option(
    '--threads <count>',
    'for int8 layers (default: one for each core, up to 8)',
    numbers(1, 'an integer from 1 to 64', count => Number.isInteger(count) && count >= 1 && count <= 64),
  )
  .option('--all-layers', 'list every layer in the report, not only those that cost most')
  .action((source: string, directory: string, options: QuantizeOptions) =>
    // It brings in all of tfjs, which convert does not wait for.
    run('quantize', async () => (await import('./quantize.js')).quantize(source, directory, options)),
  );

void program.parseAsync();
