import type {GraphModel} from '@tensorflow/tfjs';
import {mkdtempSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {fileSystem} from 'tfjs-quant-ops/node';
import {openSite, withModule} from '../../tools/browser/page.js';

/** The speed of a quantized model over that of its source, on WebGL and on WebGPU, each in a new browser. */
export async function speedsOnGpus(ours: GraphModel, float: GraphModel): Promise<number[]> {
  const folder = mkdtempSync(join(tmpdir(), 'published-'));
  try {
    for (const [name, model] of Object.entries({ours, float})) await model.save(fileSystem(join(folder, name)));
    const site = await withModule('bench/published/page.ts', {files: {}, directories: {'/models/': folder}});
    const speeds: number[] = [];
    for (const backend of ['webgl', 'webgpu']) {
      const tab = await openSite(site);
      speeds.push((await tab.evaluate(`entry.speedOn('${backend}', '/models')`).finally(() => tab.close())) as number);
    }
    return speeds;
  } finally {
    rmSync(folder, {recursive: true});
  }
}
