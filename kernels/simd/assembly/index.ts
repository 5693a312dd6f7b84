export {copyBlock, copyRuns, fillLevels} from './copy';
export {sumDepthwise} from './depthwise';
export {dilateRow, searchRow} from './dilation';
export {fakeQuant, fakeQuantGradient} from './fake_quant';
export {redoLargeRow, sumInFloatOrder, squaredNorm, largestColumnNorm} from './float_order';
export {aggregate, gatherRows, multiplyFloats} from './floats';
export {applyFunction} from './functions';
export {sumProducts} from './matmul';
export {findRanges, listPixels, packRowPair, quantizeImage, stageRows} from './packing';
export {addPerTensor, addSteps, rescale} from './rescale';
export {clip, dequantize, quantize, scaleSums} from './uniform';
export {finishSums} from './finish';
export {finishHybrid, quantizeOverRange, quantizeWidely} from './hybrid';
export {setRuns, sumInRuns} from './runs';
export {play, playPiece} from './player';
export {bilinearRow, nearestRow, poolRow} from './images';
export {
  applyOperator,
  combineLines,
  dequantizeLevels,
  lookUpLevels,
  lookUpWords,
  narrowLevels,
  quantizeLevels,
  setGrid,
  widenLevels,
} from './levels';
export {interleave, packUnit, stageLevels} from './staging';
export {sumChannels} from './depthwise_levels';
