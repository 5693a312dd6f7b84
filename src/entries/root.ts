import {afterStockKernels} from '../../kernels/host/any_backend.js';
import {registerWasmKernels} from '../../kernels/wasm/register.js';
import {registerWebGpuKernels} from '../../kernels/webgpu/register.js';
import './cpu.js';
import './webgl.js';

// These packages are the user's to import, and our kernels need no code of theirs.
afterStockKernels('wasm', registerWasmKernels);
afterStockKernels('webgpu', registerWebGpuKernels);

export * from './core.js';
export * from './cpu.js';
export * from './graph.js';
export * from './layers.js';
export {optimizeGraphModel} from '../quantize/optimize_graph_model.js';
export type {QuantizeGraphOptions, QuantizeProgress} from '../quantize/options.js';
export {quantizeGraphModel} from '../quantize/quantize_graph_model.js';
export type {GraphLayerReport, GraphReport} from '../quantize/report.js';
