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

/** Several views that are walked together. */
export interface JointView {
  extents: number[];
  strides: number[][];
}

/** Builds views with as few axes as possible, and at least one, so that their loops are long. */
export function jointView(extents: readonly number[], strides: readonly (readonly number[])[]): JointView {
  const flat = (size: number): JointView => ({extents: [size], strides: strides.map(() => [1])});
  if (extents.includes(0)) return flat(0);
  const view: JointView = {extents: [], strides: strides.map(() => [])};
  extents.forEach((extent, axis) => {
    if (extent === 1) return;
    const last = view.extents.length - 1;
    const merges = last >= 0 && strides.every((own, i) => view.strides[i][last] === extent * own[axis]);
    const at = merges ? last : last + 1;
    view.extents[at] = (merges ? view.extents[last] : 1) * extent;
    strides.forEach((own, i) => (view.strides[i][at] = own[axis]));
  });
  return view.extents.length > 0 ? view : flat(1);
}

export function stridedView(extents: readonly number[], strides: readonly number[]): StridedView {
  const view = jointView(extents, [strides]);
  return {extents: view.extents, strides: view.strides[0]};
}

export function transposedView(shape: readonly number[], order: readonly number[]): StridedView {
  const strides = stridesOf(shape);
  return stridedView(
    order.map(axis => shape[axis]),
    order.map(axis => strides[axis]),
  );
}

/** The strides of a shape that repeats along its axes of size 1. */
export function broadcastStrides(shape: readonly number[]): number[] {
  return stridesOf(shape).map((stride, axis) => (shape[axis] === 1 ? 0 : stride));
}

export function broadcastView(shape: readonly number[], to: readonly number[]): StridedView {
  return stridedView(to, broadcastStrides([...to.slice(shape.length).fill(1), ...shape]));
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

/** The same with each view's offset. The list is used again for the next call. */
export function forEachJointOffset(
  {extents, strides}: JointView,
  depth: number,
  visit: (offsets: number[]) => void,
): void {
  const offsets = strides.map(() => 0);
  const move = (axis: number, count: number): void => strides.forEach((own, i) => (offsets[i] += count * own[axis]));
  const walk = (axis: number): void => {
    if (axis >= depth) return visit(offsets);
    for (let i = 0; i < extents[axis]; i++, move(axis, 1)) walk(axis + 1);
    move(axis, -extents[axis]);
  };
  walk(0);
}
