// The GPU rows. A pattern picks some by name, --mesa takes Mesa for SwiftShader, and --serve leaves the browser to you.
import {readFileSync} from 'node:fs';
import {parseArgs} from 'node:util';
import {openInFirefox} from '../../tools/browser/firefox.js';
import {launchChromiumOnMesa} from '../../tools/browser/launch.js';
import {bundle, openSite, type Tab} from '../../tools/browser/page.js';
import {serve, type Site} from '../../tools/browser/serve.js';
import {HEADER, markdownLine} from '../measure.js';
import {CACHE} from '../models/cache.js';
import {MODELS, type Row} from '../models/catalog.js';
import {SEQUENCE_MODELS, writeSequenceFiles} from '../models/sequences.js';
import {writeTfjsFiles} from '../models/tfjs_files.js';
import {milliseconds} from '../turns.js';
import {MODEL_HEADER, type ServedModel} from './models.js';
import type * as page from './page.js';

const COLD_ROUNDS = 3;

const options = {serve: {type: 'boolean'}, mesa: {type: 'boolean'}} as const;
const {values, positionals} = parseArgs({options, allowPositionals: true});
const [filter = ''] = positionals;

function chosenOf<Model extends Row>(all: Model[], ids: string[]): Model[] {
  const matches = (name: string): boolean =>
    ['webgl', 'webgpu'].some(backend => new RegExp(filter, 'i').test(`${backend}: model ${name}`));
  return all.filter(({id, name}) => ids.includes(id) && matches(name));
}

const nets = chosenOf(MODELS, ['v1', 'v2', 'resnet']);
for (const net of nets) await writeTfjsFiles(net, true);
const sequences = await writeSequenceFiles(chosenOf(SEQUENCE_MODELS, ['encoder16', 'vit', 'gru']));
const models = [...nets, ...sequences].map(({name, id, inputShape}, i): ServedModel => ({
  name,
  folder: `/models/${id}/`,
  inputShape,
  hasFloatSteps: i >= nets.length,
}));
const site: Site = {
  files: {
    '/index.html': readFileSync('bench/gpu/index.html'),
    '/entry.js': await bundle('bench/gpu/page.ts'),
    '/models.json': JSON.stringify(models),
  },
  directories: {'/models/': CACHE},
};

/** Chromium reaches Mesa only for WebGL. */
function open(backend: page.GpuBackend): Promise<Tab> {
  if (!values.mesa) return openSite(site);
  return backend === 'webgl' ? openSite(site, launchChromiumOnMesa) : openInFirefox(site);
}

/** Calls a function of the page, in a browser that has compiled no shader yet. */
async function inFreshBrowser<Name extends 'measure' | 'firstPrediction'>(
  backend: page.GpuBackend,
  name: Name,
  ...args: Parameters<(typeof page)[Name]>
): Promise<Awaited<ReturnType<(typeof page)[Name]>>> {
  const tab = await open(backend);
  try {
    if (!(await tab.evaluate(`entry.start('${backend}')`))) throw new Error(`${backend} did not start`);
    const result = await tab.evaluate(`entry.${name}(...${JSON.stringify(args)})`);
    const errors = tab.takeErrors();
    if (errors.length > 0) throw new Error(errors.join('\n'));
    return result as never;
  } finally {
    await tab.close();
  }
}

async function coldCells(backend: page.GpuBackend, model: ServedModel): Promise<string[]> {
  const times: number[][] = [[], []];
  const shaders: number[] = [];
  for (let round = 0; round < COLD_ROUNDS; round++) {
    for (const [i, form] of (['ours', 'fused'] as const).entries()) {
      const cold = await inFreshBrowser(backend, 'firstPrediction', model, form);
      times[i].push(cold.ms);
      shaders[i] = cold.shaders;
    }
  }
  return [times.map(milliseconds).join(', '), shaders.join(', ')];
}

function printTable(header: string[], lines: string[][]): void {
  if (lines.length > 0) console.log(`\n${[header, header.map(() => '---'), ...lines].map(markdownLine).join('\n')}`);
}

if (values.serve) {
  console.log(`Open ${(await serve(site)).origin} to measure your own GPU.`);
} else {
  const modelLines = [];
  const opLines = [];
  for (const backend of ['webgl', 'webgpu'] as const) {
    const measured = await inFreshBrowser(backend, 'measure', filter);
    for (const line of measured.models) {
      const model = models.find(({name}) => line[0].endsWith(name))!;
      modelLines.push([...line, ...(await coldCells(backend, model))]);
    }
    opLines.push(...measured.ops);
  }
  printTable([...MODEL_HEADER, 'first prediction, ms: int8, float', 'shaders compiled: int8, float'], modelLines);
  printTable(HEADER, opLines);
}
