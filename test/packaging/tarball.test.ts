import {afterAll, beforeAll, expect, test} from '@jest/globals';
import {copyFileSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {ROOT} from '../support/site.js';
import {describeBrowser} from './in_browser.js';
import {describeNode} from './in_node.js';
import {
  copyWorkingTree,
  createProject,
  INSTALL_TIMEOUT,
  manifestOf,
  run,
  runTool,
  temporaryDirectory,
} from './project.js';

const directory = temporaryDirectory();
const [source, project] = [join(directory, 'source'), join(directory, 'project')];
let tarball: string;

beforeAll(async () => {
  copyWorkingTree(source);
  // The copy is built already, and npm 10 runs `prepare` in spite of --ignore-scripts.
  writeFileSync(join(source, 'package.json'), JSON.stringify({...manifestOf(source), scripts: {}}));
  tarball = join(source, (await run(source, 'npm', 'pack', '--silent')).stdout.trim());
  const {version} = manifestOf(join(ROOT, 'node_modules/@tensorflow/tfjs'));
  await createProject(
    project,
    '--ignore-scripts',
    tarball,
    `@tensorflow/tfjs@${version}`,
    `@tensorflow/tfjs-backend-wasm@${version}`,
  );
}, INSTALL_TIMEOUT);
afterAll(() => rmSync(directory, {recursive: true, force: true}), INSTALL_TIMEOUT);

describeNode(project);
describeBrowser(project);

// Each file is checked alone, or one's declarations of the chained methods would serve the other.
test.each([
  ['node16', 'types.mts', 'node16'],
  ['node16', 'types.cts', 'node16'],
  ['bundler', 'types.mts', 'esnext'],
])('TypeScript types functions and methods under %s resolution, in %s', async (resolution, file, module) => {
  copyFileSync(join(project, 'types.ts'), join(project, file));
  const options = ['--noEmit', '--strict', '--skipLibCheck', '--target', 'es2020', '--module', module];
  expect(await runTool(project, 'tsc', file, ...options, '--moduleResolution', resolution)).toEqual({
    stdout: '',
    stderr: '',
  });
});

test.each(['esm/src/entries/root.js', 'cjs/kernels/cpu/add.js', 'tfjs-quant-ops.min.js'])(
  '%s has a source map that holds its sources',
  file => {
    const read = (name: string) => readFileSync(join(project, 'node_modules/tfjs-quant-ops/dist', name), 'utf8');
    const {sources, sourcesContent} = JSON.parse(read(`${file}.map`));
    expect(read(file)).toMatch(/sourceMappingURL=[\w.-]+\.map\s*$/);
    expect(sources.filter((path, i) => !sourcesContent[i] || path.startsWith('/'))).toEqual([]);
  },
);

test('publint is clean', async () => {
  expect((await runTool(project, 'publint', 'run', tarball, '--strict')).stdout).not.toMatch(/Errors|Warnings/);
});

test('@arethetypeswrong/cli is clean', async () => {
  expect((await runTool(project, 'attw', tarball, '--no-definitely-typed')).stdout).toContain('No problems found');
});
