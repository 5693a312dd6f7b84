import type {Case} from './case.js';
import {badInputCases} from './cases/bad_input.js';
import {convertedCases} from './cases/converted.js';
import {convolutionGradientCases} from './cases/convolution_gradients.js';
import {differenceCases} from './cases/differences.js';
import {exampleCases} from './cases/examples.js';
import {floatStepCases} from './cases/float_steps.js';
import {functionCases} from './cases/functions.js';
import {gpuProgramCases} from './cases/gpu_programs.js';
import {gradientCases} from './cases/gradients.js';
import {graphCases} from './cases/graph.js';
import {largeIndexCases} from './cases/large_indices.js';
import {programCases} from './cases/programs.js';
import {residencyCases} from './cases/residency.js';
import {rewriteCases} from './cases/rewrites.js';
import {sliceCases} from './cases/slices.js';
import {stockCases} from './cases/stock.js';
import {stateCases} from './cases/streams.js';
import {tfliteCases} from './cases/tflite.js';
import {trainingCases} from './cases/training.js';
import {warmUpCases} from './cases/warm_up.js';
import {webGpuLimitCases} from './cases/webgpu_limits.js';
import {wideProgramCases} from './cases/wide_programs.js';
import type {Target} from './target.js';

const LISTS: Record<string, Case[]> = {
  graph: graphCases,
  function: functionCases,
  gradient: gradientCases,
  'convolution gradient': convolutionGradientCases,
  example: exampleCases,
  'stock tfjs': stockCases,
  'unlike TensorFlow': differenceCases,
  'bad input': badInputCases,
  residency: residencyCases,
  slice: sliceCases,
  'warm-up': warmUpCases,
  'large index': largeIndexCases,
  converted: convertedCases,
  tflite: tfliteCases,
  state: stateCases,
  program: programCases,
  'wide program': wideProgramCases,
  'float step': floatStepCases,
  'program on a GPU': gpuProgramCases,
  rewrite: rewriteCases,
  training: trainingCases,
  limits: webGpuLimitCases,
};

/** Every nth case. The lists that are named by op are counted op by op, so that a sample reaches each. */
function sample(list: string, cases: Case[], every = 1): Case[] {
  const counts = new Map<string, number>();
  return cases.filter(({name}) => {
    const group = list === 'graph' || list === 'function' ? name.split(' ')[0] : '';
    const count = counts.get(group) ?? 0;
    counts.set(group, count + 1);
    return count % every === 0;
  });
}

export function casesFor(target: Target): Case[] {
  const {every, always, only = ''} = target;
  return Object.entries(LISTS).flatMap(([list, cases]) => {
    const applicable = cases.filter(({appliesTo}) => appliesTo?.(target) ?? true);
    const sampled = new Set(sample(list, applicable, every));
    return applicable.flatMap(each => {
      const name = `${list}: ${each.name}`;
      const chosen = sampled.has(each) || (always && name.match(always));
      return chosen && name.match(only) ? [{...each, name}] : [];
    });
  });
}
