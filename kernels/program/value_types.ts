// The types that each step takes and gives.
import type {Decoding, Grid, LevelType, Step, ValueType} from './steps.js';

export const ARRAY_TYPES = {int8: Int8Array, int16: Int16Array, int32: Int32Array, float32: Float32Array};

export function widthOf(type: ValueType): number {
  return ARRAY_TYPES[type].BYTES_PER_ELEMENT;
}

/** The narrowest first. */
function typesHolding(...levels: number[]): LevelType[] {
  return levels.every(level => level >= -128 && level <= 127) ? ['int8', 'int16'] : ['int16'];
}

export function typeOfGrid({zeroPoint, min, max}: Grid): LevelType {
  return typesHolding(zeroPoint, min, max)[0];
}

function decodedTypes(decoding: Decoding | null): ValueType[] {
  if (!decoding) return ['float32'];
  return 'table' in decoding ? ['int8'] : typesHolding(decoding.zeroPoint);
}

const ANY_TYPE: ValueType[] = ['int8', 'int16', 'float32'];

/** How many of a step's inputs have their values read. The others are only measured. */
export function readCountOf({op}: Step): number {
  return op === 'reshape' || op === 'broadcast' ? 1 : Infinity;
}

/** What one of a step's inputs may be. */
export function inputTypesOf(step: Step, operand: number): ValueType[] {
  switch (step.op) {
    case 'quantize':
    case 'hybrid':
    case 'aggregate':
    case 'matmul':
    case 'scan':
      return ['float32'];
    case 'narrow':
    case 'gather':
      return ['int32'];
    case 'table':
    case 'product':
    case 'sum':
      return ['int8'];
    case 'dequantize':
      return decodedTypes(step.decoding);
    case 'combine':
      return decodedTypes(step.terms.filter(term => 'decoding' in term)[operand].decoding);
    case 'wide':
      return step.zeroPoint === 0 ? ANY_TYPE : typesHolding(step.zeroPoint);
    case 'widen':
      return typesHolding();
    case 'pad':
      return step.level === 0 ? ANY_TYPE : typesHolding(step.level);
    case 'pool':
    case 'reduce':
      return typesHolding(step.mean?.zeroPoint ?? 0);
    case 'resize':
      return typesHolding(step.bilinear?.zeroPoint ?? 0);
    default:
      return ANY_TYPE;
  }
}

/** `input` is the type of the step's first input. */
export function outputTypeOf(step: Step, input: ValueType = 'int8'): ValueType {
  const onGrid = (grid: Grid | null | undefined, otherwise: ValueType): ValueType =>
    grid ? typeOfGrid(grid) : otherwise;
  switch (step.op) {
    case 'dequantize':
    case 'hybrid':
      return 'float32';
    case 'widen':
      return 'int32';
    case 'narrow':
    case 'gather':
    case 'wide':
      return step.type ?? 'int8';
    case 'quantize':
    case 'combine':
      return onGrid(step.grid, 'float32');
    case 'pool':
    case 'reduce':
      return onGrid(step.mean?.grid, input);
    case 'resize':
      return onGrid(step.bilinear?.grid, input);
    default:
      return input;
  }
}

/** The least and the most level of a type. */
export function endsOf(type: LevelType): [min: number, max: number] {
  return type === 'int8' ? [-128, 127] : [-32768, 32767];
}
