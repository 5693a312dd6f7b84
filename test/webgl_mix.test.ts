import {resolve} from 'node:path';
import {WEBGL} from './suite/target.js';
import {describeInBrowser} from './support/in_browser.js';

/** The packed programs on values that arithmetic cannot select between, and training, which relies on them. */
const CASES = [
  '^graph: Dilation2D (all|special)',
  '^graph: FakeQuantWithMinMaxVars(PerChannel)?(Gradient)? (special values|min = max|one channel unset)',
  '^graph: UniformQuantizedDot(Hybrid)? large',
  '^training: (a range starts|narrow ranges|movingAverage ranges train)',
];

describeInBrowser(
  {...WEBGL, name: 'WebGL with mix() as arithmetic', only: CASES.join('|')},
  resolve(__dirname, 'support/arithmetic_mix_page.ts'),
);
