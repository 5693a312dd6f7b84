/**
 * Reads a flat array in another order: element (i, j, ...) of the view is the source's element
 * `i * strides[0] + j * strides[1] + ...`. Transposes and broadcasts are both views.
 */
export interface StridedView {
  extents: number[];
  strides: number[];
}

export function stridesOf(shape: readonly number[]): number[] {
  const strides = shape.map(() => 1);
  for (let axis = shape.length - 2; axis >= 0; axis--) strides[axis] = strides[axis + 1] * shape[axis + 1];
  return strides;
}

/** Builds a view with as few axes as possible, and at least one, so that its loops are long. */
export function stridedView(extents: readonly number[], strides: readonly number[]): StridedView {
  if (extents.includes(0)) return {extents: [0], strides: [1]};
  const view: StridedView = {extents: [], strides: []};
  extents.forEach((extent, axis) => {
    if (extent === 1) return;
    const last = view.extents.length - 1;
    if (last >= 0 && view.strides[last] === extent * strides[axis]) {
      view.extents[last] *= extent;
      view.strides[last] = strides[axis];
    } else {
      view.extents.push(extent);
      view.strides.push(strides[axis]);
    }
  });
  return view.extents.length > 0 ? view : {extents: [1], strides: [1]};
}

export function transposedView(shape: readonly number[], order: readonly number[]): StridedView {
  const strides = stridesOf(shape);
  return stridedView(
    order.map(axis => shape[axis]),
    order.map(axis => strides[axis]),
  );
}

export function broadcastView(shape: readonly number[], to: readonly number[]): StridedView {
  const padded = [...to.slice(shape.length).fill(1), ...shape];
  return stridedView(
    to,
    stridesOf(padded).map((stride, axis) => (padded[axis] === 1 ? 0 : stride)),
  );
}

export function isIdentity({extents, strides}: StridedView): boolean {
  return extents.length === 1 && strides[0] === 1;
}

/** Calls `visit` with the source offset of each position of the first `depth` axes, in order. */
export function forEachOffset({extents, strides}: StridedView, depth: number, visit: (offset: number) => void): void {
  const walk = (axis: number, offset: number): void => {
    if (axis >= depth) return visit(offset);
    for (let i = 0; i < extents[axis]; i++) walk(axis + 1, offset + i * strides[axis]);
  };
  walk(0, 0);
}
