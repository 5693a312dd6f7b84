import {emptyLike, gather as gatherInLoops} from '../cpu/gather.js';
import {sizeOf, type Values} from '../shared/kernel_spec.js';
import {forEachOffset, isIdentity, type StridedView} from '../shared/strided_view.js';
import {forEachBlock} from './lane_table.js';
import {BLOCK, type Workspace} from './workspace.js';

/** Below this size, copying in and out costs more than the loops. */
const SMALL = 256;

/** Splits a view into slabs: equal, consecutive parts of the source that are read one after another. */
function slabsOf({extents, strides}: StridedView, sourceSize: number): StridedView {
  const reach = extents.reduce((sum, extent, axis) => (axis === 0 ? 1 : sum + (extent - 1) * strides[axis]), 0);
  const splits = extents[0] * strides[0] === sourceSize && reach <= strides[0];
  return splits ? {extents, strides} : {extents: [1, ...extents], strides: [sourceSize, ...strides]};
}

/** As the loops' `gather`. It frees all scratch, so it comes before a kernel reserves any. */
export function gather<V extends Values>(workspace: Workspace, source: V, view: StridedView): V {
  const size = sizeOf(view.extents);
  if (size < SMALL || isIdentity(view)) return gatherInLoops(source, view);

  const slabs = slabsOf(view, source.length);
  const slabCount = slabs.extents[0];
  const inSlab = slabs.strides[0];
  const outSlab = size / slabs.extents[0];
  const slabsPerBlock = Math.ceil(BLOCK / outSlab);
  const bytes = source.BYTES_PER_ELEMENT;
  const from = workspace.reset().reserve(slabsPerBlock * inSlab * bytes);
  const to = workspace.reserve(slabsPerBlock * outSlab * bytes);

  // The micro-kernel takes the last three axes around a contiguous run.
  const extents = [1, 1, ...slabs.extents];
  const strides = [0, 0, ...slabs.strides].map(stride => stride * bytes);
  const run = strides[strides.length - 1] === bytes ? extents.pop()! : 1;
  const outer = extents.length - 3;

  const result = emptyLike(source, size);
  forEachBlock(
    slabCount,
    (first, count) => {
      workspace.write(from, source, first * inSlab, count * inSlab);
      extents[2] = count;
      let next = to;
      forEachOffset({extents, strides}, outer, offset => {
        const planes = outer;
        const rows = outer + 1;
        const runs = outer + 2;
        next = workspace.wasm.copyRuns(
          from + offset,
          next,
          extents[planes],
          strides[planes],
          extents[rows],
          strides[rows],
          extents[runs],
          strides[runs],
          run * bytes,
        );
      });
      workspace.read(to, result, first * outSlab, count * outSlab);
    },
    slabsPerBlock,
  );
  workspace.reset();
  return result;
}
