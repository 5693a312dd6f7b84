// The install from git also serves to test the oldest tfjs that the peer range admits.
import {afterAll, beforeAll, expect, test} from '@jest/globals';
import {build} from 'esbuild';
import {rmSync} from 'node:fs';
import {join} from 'node:path';
import {pathToFileURL} from 'node:url';
import {SIMD, WEBGL} from '../suite/target.js';
import {describeInBrowser} from '../support/in_browser.js';
import {ROOT} from '../support/site.js';
import {
  copyWorkingTree,
  createProject,
  expected,
  INSTALL_TIMEOUT,
  manifestOf,
  run,
  runNode,
  temporaryDirectory,
} from './project.js';

const oldest = manifestOf(ROOT).peerDependencies['@tensorflow/tfjs'].replace('^', '');
const directory = temporaryDirectory();
const [source, project, suitePage] = ['source', 'project', 'suite.js'].map(name => join(directory, name));

beforeAll(async () => {
  copyWorkingTree(source, 'dist');
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  for (const command of [['init'], ['add', '.'], [...author, 'commit', '-m', 'test']])
    await run(source, 'git', ...command);
  await createProject(
    project,
    `git+${pathToFileURL(source)}`,
    `@tensorflow/tfjs@${oldest}`,
    `@tensorflow/tfjs-backend-wasm@${oldest}`,
  );

  const stock = ['', '-core', '-backend-cpu', '-backend-webgl', '-converter', '-layers'].map(
    name => `@tensorflow/tfjs${name}`,
  );
  const {metafile} = await build({
    entryPoints: [join(ROOT, 'test/support/page.ts')],
    outfile: suitePage,
    bundle: true,
    format: 'esm',
    metafile: true,
    // An alias is resolved from the working directory.
    absWorkingDir: project,
    alias: Object.fromEntries(stock.map(name => [name, name])),
  });
  expect(Object.keys(metafile.inputs).filter(path => path.includes('/node_modules/@tensorflow/'))).toEqual([]);
}, INSTALL_TIMEOUT);
afterAll(() => rmSync(directory, {recursive: true, force: true}), INSTALL_TIMEOUT);

test('npm installs no second copy of tfjs beside an old one', () => {
  const versionOf = (name: string) => manifestOf(join(project, 'node_modules/@tensorflow', name)).version;
  expect(['tfjs-core', 'tfjs-converter', 'tfjs-layers'].map(versionOf)).toEqual([oldest, oldest, oldest]);
});

test.each([
  ['module', 'cpu'],
  ['commonjs', 'wasm'],
] as const)(`the package builds itself, and runs on tfjs ${oldest} as %s on %s`, async (type, backend) => {
  const code = `(async () => {
    const load = name => ${type === 'module' ? 'import' : 'require'}(name);
    const tf = await load('@tensorflow/tfjs');
    for (const name of ['tfjs-quant-ops', 'tfjs-quant-ops/${backend}', './check.js']) await load(name);
    console.log(JSON.stringify(await check(tf, '${backend}')));
  })()`;
  expect(await runNode(project, type, code)).toEqual(expected(backend));
});

describeInBrowser({...SIMD, name: `SIMD on tfjs ${oldest}`, every: 3}, suitePage);
describeInBrowser({...WEBGL, name: `WebGL on tfjs ${oldest}`, every: 37}, suitePage);
