import {resolve} from 'node:path';
import {describeInBrowser} from './support/in_browser.js';

describeInBrowser(
  {name: 'WebGPU', backend: 'webgpu', flags: {WEBGPU_CPU_FORWARD: false}, precision: 'gpu'},
  resolve(__dirname, 'support/webgpu_page.ts'),
);
