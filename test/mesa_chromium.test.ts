import {launchChromiumOnMesa} from '../tools/browser/launch.js';
import {openSite} from '../tools/browser/page.js';
import type {Site} from '../tools/browser/serve.js';
import {WEBGL} from './suite/target.js';
import {describeOnMesa} from './support/on_mesa.js';

const open = (site: Site) => openSite(site, launchChromiumOnMesa);

describeOnMesa(
  {
    ...WEBGL,
    name: 'WebGL 2 in Chromium on Mesa',
    every: 29,
    always: '^graph: \\w+Hybrid (large|pointwise)|^training: a range starts|^program: at an edge',
  },
  open,
);

// Only these ops are shaders in WebGL 1.
describeOnMesa(
  {
    ...WEBGL,
    name: 'WebGL 1 in Chromium on Mesa',
    flags: {...WEBGL.flags, WEBGL_VERSION: 1},
    every: 7,
    always: '^large index',
    only: '^large index|^graph: (SpaceToDepth|DepthToSpace|Dilation2D) |^function: erosion2d',
  },
  open,
);
