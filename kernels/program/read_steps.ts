// Checks all that can be known of a step without the shapes of its inputs.
import {EXACT_INTEGER_LIMIT} from '../shared/float32.js';
import {sizeOf} from '../shared/kernel_spec.js';
import type {Padding} from '../shared/window.js';
import type {Field} from './fields.js';
import {
  AGGREGATES,
  type Averaging,
  type Convolution,
  type Decoding,
  FUNCTIONS,
  type Grid,
  type LevelType,
  type Measure,
  OPERATORS,
  type Scaling,
  type Stage,
  type Step,
  type StepFields,
  type StepOp,
  type Term,
} from './steps.js';
import {endsOf} from './value_types.js';

export const LARGEST_RANK = 8;
const MOST_STAGES = 8;
const MOST_FUNCTIONS = 8;
export const MOST_TERMS = 64;
export const LARGEST_DENOMINATOR = 256;
const MOST_PARTS = 1024;

function line(field: Field, type: LevelType): {scale: number; zeroPoint: number} {
  return {scale: field.get('scale').scale(), zeroPoint: field.get('zeroPoint').level(type)};
}

function ends(field: Field, type: LevelType): {min: number; max: number} {
  const min = field.get('min').level(type);
  return {min, max: field.get('max').integer(min, endsOf(type)[1])};
}

function grid(field: Field): Grid {
  return {...line(field, 'int16'), ...ends(field, 'int16')};
}

function decoding(field: Field): Decoding {
  return field.has('table') ? {table: field.get('table').array('float32', 256)} : line(field, 'int16');
}

function averaging(field: Field): Averaging {
  return {zeroPoint: field.get('zeroPoint').level('int16'), grid: grid(field.get('grid'))};
}

function stages(field: Field, channels: number): Stage[] {
  return field.list(1, MOST_STAGES).map((stage, i, all): Stage => {
    const isLast = i === all.length - 1;
    const min = isLast ? stage.get('min').level() : stage.get('min').integer();
    return {
      kind: stage.get('kind').oneOf(['product', 'requantize', 'add']),
      factor: stage.get('factor').scale(),
      scales: stage.get('scales').scales(channels),
      outputScales: stage.get('outputScales').scales(channels),
      zeroPoints: stage.get('zeroPoints').array('int32', 1, channels),
      offsets: stage.get('offsets').array('int32', 1, channels),
      min,
      max: stage.get('max').integer(min, isLast ? 127 : undefined),
    };
  });
}

function padding(field: Field): Padding {
  return field.isList ? (field.integers(0, 2) as [number, number]) : field.oneOf(['same', 'valid']);
}

/** A `wide` step's weights have the type that it names, and no zero points. */
function convolution(field: Field, weightType?: LevelType): Convolution {
  const shape = field.get('shape').integers(1, 2, 4);
  const features = shape[shape.length - 1];
  const axes = shape.length - 2;
  const [strides, rates, spreads] = ['strides', 'rates', 'spreads'].map(key => field.get(key).integers(1, axes));
  if (spreads.some(spread => spread > 1) && [...strides, ...rates].some(value => value > 1))
    field.get('spreads').refuse('be 1 where there are strides or rates');
  const weightZeroPoints = weightType ? Int32Array.of(0) : field.get('weightZeroPoints').array('int32', 1, features);
  for (const zero of weightZeroPoints)
    if (zero < -128 || zero > 127) field.get('weightZeroPoints').refuse('lie in [-128, 127]', zero);
  return {
    weights: field.get('weights').array(weightType ?? 'int8', sizeOf(shape)),
    shape,
    weightZeroPoints,
    groups: field.get('groups').integer(1, axes === 0 ? 1 : features),
    strides,
    rates,
    spreads,
    padding: field.get('padding').list(axes).map(padding),
  };
}

function term(field: Field): Term {
  const names = field.has('functions') ? field.get('functions').list(0, MOST_FUNCTIONS) : [];
  const common = {
    operator: field.get('operator').oneOf(OPERATORS),
    functions: names.map(name => name.oneOf(FUNCTIONS)),
  };
  if (field.has('decoding')) return {...common, decoding: field.get('decoding').orNull(decoding)};
  const shape = field.get('shape').integers(1, 0, LARGEST_RANK);
  return {...common, constant: field.get('constant').array('float32', sizeOf(shape)), shape};
}

function scaling(field: Field, features: number): Omit<Scaling, 'scales'> {
  return {
    bias: field.get('bias').orNull(bias => bias.array('float32', features)),
    min: field.get('min').orNull(min => min.float()),
    max: field.get('max').orNull(max => max.float()),
  };
}

function wide(field: Field): StepFields['wide'] {
  const common = convolution(field, field.get('weights').levelType());
  if (common.weights instanceof Int16Array && common.weights.includes(-32768))
    field.get('weights').refuse('lie in [-32767, 32767]', -32768);
  const type = field.get('type').oneOf(['int8', 'int16', 'float32']);
  const step = {
    ...common,
    ...scaling(field, featuresOf(common)),
    ...(type !== 'float32' && ends(field, type)),
    scales: field.get('scales').array('float32', 1, featuresOf(common)),
    zeroPoint: field.get('zeroPoint').level('int16'),
    type,
    ceilings:
      type !== 'float32' && field.has('ceilings')
        ? field.get('ceilings').array('int16', featuresOf(common))
        : undefined,
  };
  for (const key of ['scales', 'bias'] as const)
    if (step[key]?.some(value => !Number.isFinite(value))) field.get(key).refuse('be finite');
  const min = step.min ?? -Infinity;
  const max = step.max ?? Infinity;
  if (min > max) field.get('max').refuse('be at least min');
  if (step.ceilings?.some(level => level < min || level > max)) field.get('ceilings').refuse('lie between min and max');
  return step;
}

/** The most that a `sum` can reach. Float32 holds it, so TensorFlow's passes through that type change nothing. */
function sumFits({terms, scale}: Pick<StepFields['sum'], 'terms' | 'scale'>): boolean {
  return terms.reduce((total, each) => total + (256 * each.scale) / scale + 1, 0) <= EXACT_INTEGER_LIMIT;
}

function axis(field: Field): number {
  return field.integer(-LARGEST_RANK, LARGEST_RANK - 1);
}

function reduction(field: Field): {axes: number[]; keepDims: boolean} {
  return {axes: field.get('axes').list(1, LARGEST_RANK).map(axis), keepDims: field.get('keepDims').boolean()};
}

function sizes(field: Field, least: number): StepFields['reshape'] {
  const size = (each: Field): number | Measure =>
    each.has('axes')
      ? {factor: each.get('factor').integer(1), axes: each.get('axes').list(1, LARGEST_RANK).map(axis)}
      : each.integer(least);
  const entries = field.get('shape').list(0, LARGEST_RANK);
  return {shape: entries.map(each => each.orNull(size))};
}

/** A `scan` holds a program, so ./format reads it. */
const READERS: {[Op in Exclude<StepOp, 'scan'>]: (field: Field) => StepFields[Op]} = {
  quantize: field => ({grid: grid(field.get('grid'))}),
  dequantize: field => ({decoding: decoding(field.get('decoding'))}),
  narrow: field => ({
    offset: field.get('offset').oneOf([0, 128]),
    type: field.has('type') ? field.get('type').oneOf(['int8', 'int16']) : 'int8',
  }),
  widen: field => ({offset: field.get('offset').oneOf([0, 128])}),
  constant(field) {
    const shape = field.get('shape').integers(1, 0, LARGEST_RANK);
    return {levels: field.get('levels').array('int8', sizeOf(shape)), shape};
  },
  table: field => ({table: field.get('table').array('int8', 256)}),
  product(field) {
    const common = convolution(field);
    return {
      ...common,
      zeroPoint: field.get('zeroPoint').level(),
      floatSums: field.get('floatSums').oneOf(common.shape.length === 2 ? [true, false] : [false]),
      stages: stages(field.get('stages'), featuresOf(common)),
    };
  },
  hybrid(field) {
    const common = convolution(field);
    return {...common, scales: field.get('scales').scales(featuresOf(common)), ...scaling(field, featuresOf(common))};
  },
  wide,
  sum(field) {
    const terms = field.get('terms').list(1, MOST_TERMS);
    const parts = {terms: terms.map(each => line(each, 'int8')), scale: field.get('scale').scale()};
    if (!sumFits(parts)) field.get('scale').refuse('keep the sum within 2^24');
    return {...parts, stages: stages(field.get('stages'), 1)};
  },
  combine: field => ({terms: field.get('terms').list(1, MOST_TERMS).map(term), grid: field.get('grid').orNull(grid)}),
  pool: field => ({
    window: field.get('window').integers(1, 2),
    strides: field.get('strides').integers(1, 2),
    padding: field.get('padding').oneOf(['same', 'valid']),
    mean: field.get('mean').orNull(averaging),
  }),
  reduce: field => ({...reduction(field), mean: field.get('mean').orNull(averaging)}),
  aggregate: field => ({...reduction(field), of: field.get('of').oneOf(AGGREGATES)}),
  matmul: field =>
    field.get('weights').orNull(weights => {
      const shape = field.get('shape').integers(1, 2);
      return {weights: weights.array('float32', sizeOf(shape)), shape};
    }) ?? {weights: null},
  gather(field) {
    const shape = field.get('shape').integers(1, 1, LARGEST_RANK);
    const weights = field.get('weights');
    const type = field.get('type').oneOf([weights.levelType(), 'float32']);
    return {weights: weights.array(type, sizeOf(shape)), type, shape, wraps: field.get('wraps').boolean()};
  },
  resize: field => ({
    size: field.get('size').integers(1, 2),
    relative: field.get('relative').boolean(),
    alignCorners: field.get('alignCorners').boolean(),
    halfPixelCenters: field.get('halfPixelCenters').boolean(),
    bilinear: field.get('bilinear').orNull(bilinear => ({
      ...averaging(bilinear),
      denominators: bilinear
        .get('denominators')
        .list(2)
        .map(each => each.integer(1, LARGEST_DENOMINATOR)),
    })),
  }),
  pad: field => ({
    padding: field
      .get('padding')
      .list(1, LARGEST_RANK)
      .map(pair => pair.integers(0, 2)),
    level: field.get('level').level('int16'),
  }),
  concatenate: field => ({axis: axis(field.get('axis'))}),
  slice: field => ({
    axes: field
      .get('axes')
      .list(0, LARGEST_RANK)
      .map(each => ({
        begin: each.get('begin').orNull(begin => begin.integer()),
        end: each.get('end').orNull(end => end.integer()),
        stride: each.get('stride').integer() || each.get('stride').refuse('not be 0'),
        drop: each.get('drop').boolean(),
      })),
  }),
  reshape: field => sizes(field, -1),
  broadcast: field => sizes(field, 0),
  expand: field => ({axis: axis(field.get('axis'))}),
  squeeze: field => ({axes: field.get('axes').list(0, LARGEST_RANK).map(axis)}),
  transpose: field => ({order: field.get('order').integers(0, 0, LARGEST_RANK)}),
  shuffle: field => ({
    toDepth: field.get('toDepth').boolean(),
    blockSize: field.get('blockSize').integer(2),
    dataFormat: field.get('dataFormat').oneOf(['NHWC', 'NCHW', 'NCHW_VECT_C']),
  }),
};

export function featuresOf({shape}: Convolution): number {
  return shape[shape.length - 1];
}

export function readStep(field: Field): Step {
  const op = field.get('op').oneOf(Object.keys(READERS) as (keyof typeof READERS)[]);
  return {op, ...READERS[op](field)} as Step;
}

/** The fewest and the most inputs that a step takes. */
export function inputCountOf(step: Step): [number, number] {
  if (step.op === 'concatenate') return [1, MOST_PARTS];
  let count = step.op === 'constant' ? 0 : 1;
  if (step.op === 'scan') count = step.body.inputs;
  if (step.op === 'matmul' && !step.weights) count = 2;
  if (step.op === 'reshape' || step.op === 'broadcast')
    for (const size of step.shape) count += (size as Measure | null)?.axes?.length ?? 0;
  if (step.op === 'sum') count = step.terms.length;
  if (step.op === 'combine') count = step.terms.filter(each => 'decoding' in each).length;
  return [count, count];
}
