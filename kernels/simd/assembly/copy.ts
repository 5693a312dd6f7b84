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

/** Copies runs of bytes between two pairs of nested strides, and touches nothing around them. */
export function copyBlock(
  from: usize,
  to: usize,
  rows: i32,
  fromRow: usize,
  toRow: usize,
  runs: i32,
  fromRun: usize,
  toRun: usize,
  bytes: usize,
): void {
  for (let row = 0; row < rows; row++, from += fromRow, to += toRow) {
    if (fromRun == 0 && toRun == 4 && bytes == 4 && runs >= 4) {
      // One word fills the row.
      const last = to + <usize>(runs - 4) * 4;
      const words = v128.load32_splat(from);
      for (let target = to; target < last; target += 16) v128.store(target, words);
      v128.store(last, words);
      continue;
    }
    for (let run = 0, source = from, target = to; run < runs; run++, source += fromRun, target += toRun) {
      // The last move of each size overlaps the one before it.
      if (bytes >= 16) {
        for (let at: usize = 0; at < bytes - 16; at += 16) v128.store(target + at, v128.load(source + at));
        v128.store(target + bytes - 16, v128.load(source + bytes - 16));
      } else if (bytes >= 4) {
        for (let at: usize = 0; at < bytes - 4; at += 4) store<u32>(target + at, load<u32>(source + at));
        store<u32>(target + bytes - 4, load<u32>(source + bytes - 4));
      } else {
        for (let at: usize = 0; at < bytes; at++) store<u8>(target + at, load<u8>(source + at));
      }
    }
  }
}

/** Repeats two bytes, in whole vectors. */
export function fillLevels(to: usize, bytes: usize, pair: i32): void {
  for (const end = to + bytes; to < end; to += 16) v128.store(to, i16x8.splat(<i16>pair));
}
