import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {rmSync, writeFileSync} from 'node:fs';
import {createRequire} from 'node:module';
import {buildScriptTag} from './script_tag.js';
import {buildSimd} from './simd.js';

async function compile(...options: string[]): Promise<void> {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const child = spawn(process.execPath, [tsc, '-p', 'tsconfig.build.json', ...options], {stdio: 'inherit'});
  const [code] = await once(child, 'exit');
  if (code !== 0) throw new Error(`tsc ended with code ${code}`);
}

await buildSimd();
if (!process.argv.includes('--simd-only')) {
  rmSync('dist', {recursive: true, force: true});
  await Promise.all([
    compile(),
    compile('--module', 'commonjs', '--moduleResolution', 'node10', '--outDir', 'dist/cjs', '--noCheck'),
  ]);
  writeFileSync('dist/cjs/package.json', '{"type": "commonjs"}\n');
  await buildScriptTag();
}
