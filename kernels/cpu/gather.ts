import {sizeOf, type Values} from '../shared/kernel_spec.js';
import {forEachOffset, isIdentity, type StridedView} from '../shared/strided_view.js';

export function emptyLike<V extends Values | Int8Array>(values: V, size: number): V {
  return new (values.constructor as new (size: number) => V)(size);
}

/** Copies out a view. One that changes nothing gives back `source` itself. */
export function gather<V extends Values | Int8Array>(source: V, view: StridedView): V {
  if (isIdentity(view) && view.extents[0] === source.length) return source;
  const result = emptyLike(source, sizeOf(view.extents));
  const rank = view.extents.length;
  const rows = view.extents[rank - 2] ?? 1;
  const length = view.extents[rank - 1];
  const rowStride = view.strides[rank - 2] ?? 0;
  const stride = view.strides[rank - 1];
  let written = 0;
  forEachOffset(view, rank - 2, offset => {
    let to = written;
    for (let row = 0; row < rows; row++) {
      for (let i = 0, from = offset + row * rowStride; i < length; i++, from += stride) result[to++] = source[from];
    }
    written = to;
  });
  return result;
}
