// The entry of the script-tag bundle, in which every tfjs package is the global `tf`.
import * as everything from './root.js';

/** These run our kernels already, and their arguments are tfjs's to define. */
const STOCK_FUNCTIONS = ['depthToSpace', 'dilation2d'];

const {tf} = globalThis as typeof globalThis & {tf: Record<string, unknown>};

for (const [name, value] of Object.entries(everything)) if (!STOCK_FUNCTIONS.includes(name)) tf[name] = value;
