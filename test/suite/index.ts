import type {Case} from './case.js';
import {badInputCases} from './cases/bad_input.js';
import {convertedCases} from './cases/converted.js';
import {differenceCases} from './cases/differences.js';
import {exampleCases} from './cases/examples.js';
import {functionCases} from './cases/functions.js';
import {gradientCases} from './cases/gradients.js';
import {graphCases} from './cases/graph.js';
import {residencyCases} from './cases/residency.js';
import {stockCases} from './cases/stock.js';
import {trainingCases} from './cases/training.js';
import {webGpuLimitCases} from './cases/webgpu_limits.js';
import type {Target} from './target.js';

const LISTS: Record<string, Case[]> = {
  graph: graphCases,
  function: functionCases,
  gradient: gradientCases,
  example: exampleCases,
  'stock tfjs': stockCases,
  'unlike TensorFlow': differenceCases,
  'bad input': badInputCases,
  residency: residencyCases,
  converted: convertedCases,
  training: trainingCases,
  limits: webGpuLimitCases,
};

export function casesFor(target: Target): Case[] {
  return Object.entries(LISTS).flatMap(([list, cases]) =>
    cases
      .filter(({appliesTo}) => appliesTo?.(target) ?? true)
      .filter((_, i) => i % (target.every ?? 1) === 0)
      .map(each => ({...each, name: `${list}: ${each.name}`})),
  );
}
