import asc from 'assemblyscript/asc';
import {build} from 'esbuild';
import {readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {textOf} from '../../kernels/simd/binary_text.js';

// The warnings are about 64-bit WebAssembly, and v128 arguments of helpers that JavaScript never calls.
// Any shrink level cuts inlining: 1 slows wide products by a fifth, and 2 all products tenfold.
const OPTIONS =
  '--outFile simd.wasm --enable simd --runtime stub -O3 --converge --runPasses reorder-functions --noAssert --disableWarning 112 --disableWarning 201 --use abort= --importMemory --maximumMemory 32768';

async function compile(entry: string, options: string, edit: (source: string) => string): Promise<string> {
  let binary: Uint8Array = new Uint8Array();
  const {error} = await asc.main([`kernels/simd/assembly/${entry}.ts`, ...options.split(' ')], {
    stderr: process.stderr,
    readFile: (name, directory) => (name.endsWith('.ts') ? edit(readFileSync(join(directory, name), 'utf8')) : null),
    writeFile: (_, contents) => {
      if (typeof contents !== 'string') binary = contents;
    },
  });
  if (error) throw error;
  return textOf(binary);
}

/** The module with relaxed SIMD, as text. Tests `edit` its source, to stand in for other engines. */
export function compileRelaxed(edit = (source: string): string => source): Promise<string> {
  return compile('relaxed', `${OPTIONS} --enable relaxed-simd`, edit);
}

async function bundleWorker(): Promise<string> {
  const entryPoints = ['kernels/simd/threads/worker.ts'];
  const {outputFiles} = await build({entryPoints, bundle: true, minify: true, target: 'es2020', write: false});
  return outputFiles[0].text;
}

/** Embeds the compiled kernels and the workers' script, so there is no file to serve. */
export async function buildSimd(): Promise<void> {
  // The script comes first: in a bundle it then lies near the caller's copy of its code, and gzips better.
  const texts = {
    WORKER_SOURCE: await bundleWorker(),
    SIMD_BINARY: await compile('index', `${OPTIONS} --importTable`, source => source),
    RELAXED_BINARY: await compileRelaxed(),
  };
  const lines = Object.entries(texts).map(
    ([name, text]) => `export const ${name}: string = ${JSON.stringify(text)};\n`,
  );
  writeFileSync('kernels/simd/binary.generated.ts', lines.join(''));
}
