import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {rmSync, writeFileSync} from 'node:fs';
import {createRequire} from 'node:module';
import {resolve} from 'node:path';
import ts from 'typescript';
import {dedentShaders} from './dedent_shaders.js';
import {buildScriptTag} from './script_tag.js';
import {buildSimd} from './simd.js';

const CONFIG = 'tsconfig.build.json';

async function buildCommonJs(): Promise<void> {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const options = ['--module', 'commonjs', '--moduleResolution', 'node10', '--outDir', 'dist/cjs', '--noCheck'];
  const [code] = await once(spawn(process.execPath, [tsc, '-p', CONFIG, ...options], {stdio: 'inherit'}), 'exit');
  if (code !== 0) throw new Error(`tsc ended with code ${code}`);
  writeFileSync('dist/cjs/package.json', '{"type": "commonjs"}\n');
}

function buildModules(): void {
  const {config} = ts.readConfigFile(CONFIG, ts.sys.readFile);
  const {fileNames, options} = ts.parseJsonConfigFileContent(config, ts.sys, resolve('.'));
  const program = ts.createProgram(fileNames, options);
  const {diagnostics} = program.emit(undefined, undefined, undefined, false, {before: [dedentShaders]});
  const errors = [...ts.getPreEmitDiagnostics(program), ...diagnostics];
  if (errors.length > 0) throw new Error(ts.formatDiagnostics(errors, ts.createCompilerHost(options)));
}

/** These folders register nothing, so a bundler may drop the files of theirs that a page does not use. */
function markPure(): void {
  for (const folder of ['import', 'model', 'quantize', 'samples'])
    writeFileSync(`dist/esm/src/${folder}/package.json`, '{"type": "module", "sideEffects": false}\n');
}

await buildSimd();
if (!process.argv.includes('--simd-only')) {
  rmSync('dist', {recursive: true, force: true});
  const commonJs = buildCommonJs();
  buildModules();
  markPure();
  await commonJs;
  await buildScriptTag();
}
