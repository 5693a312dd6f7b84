import {afterStockKernels} from '../../kernels/host/any_backend.js';
import {registerFilterGradients} from '../../kernels/stock/gradients/register.js';
import '../../kernels/stock/dilated_layers.js';
import './core.js';
import './graph.js';

afterStockKernels('cpu', registerFilterGradients);

export {fakeQuantLayer, type FakeQuantLayerArgs, type RangeMode} from '../layers/fake_quant.js';
export {dilation2dLayer, erosion2dLayer, type MorphologyLayerArgs} from '../layers/morphology.js';
export {depthToSpaceLayer, type ShuffleLayerArgs, spaceToDepthLayer} from '../layers/shuffle.js';
export type {BatchOptions} from '../qat/observe.js';
export type {SampleData} from '../samples/batches.js';
export {calibrate} from '../qat/calibrate.js';
export {type Int8ModelOptions, toInt8Model} from '../qat/to_int8_model.js';
export type {LayerOverride, QuantizeModelOptions} from '../qat/options.js';
export {freezeRanges, quantizeModel} from '../qat/quantize_model.js';
export {type LayerReport, quantizationReport, type QuantizerReport} from '../qat/report.js';
