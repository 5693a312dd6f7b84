/**
 * Copies runs of bytes from three nested strides to consecutive places, and returns where it stopped.
 * Each run is copied in whole vectors; the next run overwrites the excess.
 */
export function copyRuns(
  from: usize,
  to: usize,
  planes: i32,
  planeStride: usize,
  rows: i32,
  rowStride: usize,
  runs: i32,
  runStride: usize,
  runBytes: usize,
): usize {
  for (let plane = 0; plane < planes; plane++, from += planeStride) {
    for (let row = 0, rowStart = from; row < rows; row++, rowStart += rowStride) {
      for (let run = 0, source = rowStart; run < runs; run++, source += runStride, to += runBytes) {
        v128.store(to, v128.load(source));
        for (let at: usize = 16; at < runBytes; at += 16) v128.store(to + at, v128.load(source + at));
      }
    }
  }
  return to;
}
