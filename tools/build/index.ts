import {execFileSync} from 'node:child_process';
import {rmSync, writeFileSync} from 'node:fs';
import {createRequire} from 'node:module';
import {buildScriptTag} from './script_tag.js';
import {buildSimd} from './simd.js';

function compile(...options: string[]): void {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json', ...options], {stdio: 'inherit'});
}

await buildSimd();
if (!process.argv.includes('--simd-only')) {
  rmSync('dist', {recursive: true, force: true});
  compile();
  compile('--module', 'commonjs', '--moduleResolution', 'node10', '--outDir', 'dist/cjs', '--noCheck');
  writeFileSync('dist/cjs/package.json', '{"type": "commonjs"}\n');
  await buildScriptTag();
}
