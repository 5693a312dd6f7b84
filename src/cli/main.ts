#!/usr/bin/env node
import {realpathSync} from 'node:fs';
import {createRequire} from 'node:module';
import {Command} from 'commander';
import {convert, type ConvertOptions} from './convert.js';
import {ConversionError} from '../import/saved_model/errors.js';

const [FAILURE, BAD_USAGE] = [1, 2];

function commaList(text: string): string[] {
  return text.split(',').map(item => item.trim());
}

function run(source: string, directory: string, options: ConvertOptions): void {
  try {
    console.log(convert(source, directory, options));
  } catch (error) {
    // An error from the file system names its own cause. Any other is a bug, and keeps its stack.
    if (!(error instanceof ConversionError || (error as NodeJS.ErrnoException).syscall)) throw error;
    console.error(`convert: ${(error as Error).message}`);
    process.exitCode = FAILURE;
  }
}

const {version} = createRequire(realpathSync(process.argv[1]))('tfjs-quant-ops/package.json') as {version: string};

const program = new Command('tfjs-quant-ops')
  .version(version)
  .showHelpAfterError()
  .exitOverride(({exitCode}) => process.exit(exitCode === 0 ? 0 : BAD_USAGE));

program
  .command('convert')
  .description('convert a TensorFlow model, int8 weights included, to a tfjs graph model')
  .argument('<source>', 'a SavedModel directory, its saved_model.pb, or a frozen graph')
  .argument('<out_dir>', 'where model.json and its weight shards go')
  .option('--signature <name>', "the SavedModel's signature (default: the only one, or serving_default)")
  .option('--tags <list>', "its graph's tags, with commas between (default: the only graph, or serve)", commaList)
  .option(
    '--outputs <list>',
    "a frozen graph's outputs, with commas between (default: all that nothing reads)",
    commaList,
  )
  .option('--no-fuse', "keep TensorFlow's integer nodes, which give the same results more slowly")
  .option('--force', 'replace a model that is already in out_dir')
  .action(run);

program.parse();
