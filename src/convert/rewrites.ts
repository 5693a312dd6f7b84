import {dtypeOf} from './dtypes.js';
import type {JsonNode} from './output_graph.js';
import {attributeOf} from './schema.js';
import type {Site} from './site.js';

/** What a node's copy becomes, or nothing if it can stay. */
type Rewrite = (site: Site, input: string[]) => (Pick<JsonNode, 'op'> & Partial<JsonNode>) | undefined;

/** Real nets have up to 64 groups, unless each has one channel. */
const MOST_GROUPS = 1024;

function integerAttributes(values: Record<string, number>): JsonNode['attr'] {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, {i: String(value)}]));
}

/** Between int8 and qint8, say, a Bitcast changes nothing. */
const bitcast: Rewrite = ({source}) => {
  const [from, to] = ['T', 'type'].map(name => dtypeOf(attributeOf(source, name)?.type));
  return from?.tfjs === 'int32' && to?.tfjs === 'int32' && from.storage === to.storage ? {op: 'Identity'} : undefined;
};

/** tfjs has no groups. */
const groupedConvolution: Rewrite = (site, [x, filter]) => {
  const [channels = 0, [height, width, inputs, features] = []] = [site.shapeOf(0)?.[3], site.shapeOf(1)];
  const groups = channels / inputs;
  if (site.text('data_format') === 'NCHW' || !(groups > 1) || channels % inputs || features % groups) return undefined;
  if (inputs === 1) {
    const shape = site.constant('shape', [height, width, channels, features / groups]);
    return {op: 'DepthwiseConv2dNative', input: [x, site.add('Reshape', [filter, shape])]};
  }
  if (groups > MOST_GROUPS) return undefined;
  const axis = site.constant('axis', 3);
  const [images, filters] = [x, filter].map(whole =>
    site.add('Split', [axis, whole], integerAttributes({num_split: groups})),
  );
  const parts = Array.from({length: groups}, (_, i) =>
    site.add('Conv2D', [`${images}:${i}`, `${filters}:${i}`], site.copy.attr),
  );
  return {op: 'ConcatV2', input: [...parts, axis], attr: integerAttributes({N: groups})};
};

/** tfjs loses its place when one slice both steps and drops an axis, so these become two. */
const stridedSlice: Rewrite = (site, [x, begin, end, strides]) => {
  const dropped = site.integer('shrink_axis_mask');
  if (dropped === 0 || site.valuesOf(3)?.every(stride => stride === 1)) return undefined;
  const masks = (changed: Record<string, number>): JsonNode['attr'] => ({
    ...site.copy.attr,
    ...integerAttributes(changed),
  });
  const stepped = site.add(
    'StridedSlice',
    [x, begin, end, strides],
    masks({
      begin_mask: site.integer('begin_mask') | dropped,
      end_mask: site.integer('end_mask') | dropped,
      shrink_axis_mask: 0,
    }),
  );
  const others = 0xffff & ~dropped;
  return {
    op: 'StridedSlice',
    input: [stepped, begin, end, site.add('OnesLike', [strides])],
    attr: masks({begin_mask: others, end_mask: others, new_axis_mask: 0}),
  };
};

/** tfjs takes the lower bound for the upper one too, so a causal mask would hide nothing. */
const bandPart: Rewrite = (site, [x, lower, upper]) => {
  const shape = site.add('Shape', [x]);
  const [zero, one] = [site.constant('zero', 0), site.constant('one', 1)];
  const [rows, columns] = [-2, -1].map(axis => {
    const size = site.add('GatherV2', [
      shape,
      site.add('AddV2', [site.add('Rank', [x]), site.constant('axis', axis)]),
      zero,
    ]);
    return site.add('Range', [zero, size, one], {Tidx: {type: 'DT_INT32'}});
  });
  const below = site.add('Sub', [site.add('ExpandDims', [rows, one]), columns]);
  const within = (distance: string, bound: string): string =>
    site.add('LogicalOr', [site.add('Less', [bound, zero]), site.add('LessEqual', [distance, bound])]);
  const band = site.add('LogicalAnd', [within(below, lower), within(site.add('Neg', [below]), upper)]);
  return {op: 'SelectV2', input: [band, x, site.add('ZerosLike', [x])]};
};

/** Ops that tfjs lacks or computes wrongly, spelled with ops that it gets right. */
const REWRITES = new Map(
  Object.entries<Rewrite>({
    BatchMatMulV3: () => ({op: 'BatchMatMulV2'}),
    Bitcast: bitcast,
    // tfjs reads only the first element of each bound.
    ClipByValue: (site, [x, min, max]) => ({op: 'Maximum', input: [site.add('Minimum', [x, max]), min]}),
    Conv2D: groupedConvolution,
    Erfc: (site, input) => ({op: 'Sub', input: [site.constant('one', 1, 'float32'), site.add('Erf', input)]}),
    Inv: () => ({op: 'Reciprocal'}),
    MatrixBandPart: bandPart,
    ResourceGather: (site, input) => ({
      op: 'GatherV2',
      input: [...input, site.constant('axis', site.integer('batch_dims'))],
    }),
    Rint: () => ({op: 'Round'}),
    Softsign: (site, [x]) => ({
      op: 'RealDiv',
      input: [x, site.add('AddV2', [site.add('Abs', [x]), site.constant('one', 1, 'float32')])],
    }),
    StridedSlice: stridedSlice,
  }),
);

export function rewrite(site: Site): void {
  Object.assign(site.copy, REWRITES.get(site.source.op)?.(site, site.copy.input));
}
