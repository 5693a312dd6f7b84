// One output row is cut into units of `unitBytes`, over which the filter's channels repeat. Four
// units share each vector of the filter. A unit's last vector may spill into the next unit, so
// vectors go from last to first. `rows` lists the rows under the window as (address, first tap).

/** `Result` is f32 for the best candidates, or i32 for the winning taps. */
function slide<Result>(
  rows: usize,
  rowsEnd: usize,
  filter: usize,
  taps: i32,
  tapStep: usize,
  units: i32,
  unitBytes: usize,
  inStep: usize,
  outStep: usize,
  output: usize,
): void {
  const tracksWinners = isInteger<Result>();
  for (let unit = 0; unit < units; unit += 4) {
    for (let lanes = <isize>unitBytes - 16; lanes >= 0; lanes -= 16) {
      let best0 = f32x4.splat(-f32.MAX_VALUE);
      let best1 = best0;
      let best2 = best0;
      let best3 = best0;
      let winner0 = i32x4.splat(0);
      let winner1 = winner0;
      let winner2 = winner0;
      let winner3 = winner0;
      for (let row = rows; row < rowsEnd; row += 8) {
        let from = load<usize>(row) + unit * inStep + lanes;
        let tap = load<i32>(row, 4);
        let weights = filter + tap * unitBytes + lanes;
        for (const end = tap + taps; tap < end; from += tapStep, weights += unitBytes) {
          tap++;
          const weight = v128.load(weights);
          const sum0 = f32x4.add(v128.load(from), weight);
          const sum1 = f32x4.add(v128.load(from + inStep), weight);
          const sum2 = f32x4.add(v128.load(from + 2 * inStep), weight);
          const sum3 = f32x4.add(v128.load(from + 3 * inStep), weight);
          if (tracksWinners) {
            // Taps only grow, so the largest that ever led is the winner.
            const id = i32x4.splat(tap);
            winner0 = i32x4.max_s(winner0, v128.and(f32x4.lt(best0, sum0), id));
            winner1 = i32x4.max_s(winner1, v128.and(f32x4.lt(best1, sum1), id));
            winner2 = i32x4.max_s(winner2, v128.and(f32x4.lt(best2, sum2), id));
            winner3 = i32x4.max_s(winner3, v128.and(f32x4.lt(best3, sum3), id));
          }
          // pmax keeps its first operand on a tie or a NaN, which is TensorFlow's rule.
          best0 = f32x4.pmax(best0, sum0);
          best1 = f32x4.pmax(best1, sum1);
          best2 = f32x4.pmax(best2, sum2);
          best3 = f32x4.pmax(best3, sum3);
        }
      }
      const to = output + unit * outStep + lanes;
      v128.store(to, tracksWinners ? winner0 : best0);
      v128.store(to + outStep, tracksWinners ? winner1 : best1);
      v128.store(to + 2 * outStep, tracksWinners ? winner2 : best2);
      v128.store(to + 3 * outStep, tracksWinners ? winner3 : best3);
    }
  }
}

/** Writes each window's largest candidate. */
export function dilateRow(
  rows: usize,
  rowsEnd: usize,
  filter: usize,
  taps: i32,
  tapStep: usize,
  units: i32,
  unitBytes: usize,
  inStep: usize,
  outStep: usize,
  to: usize,
): void {
  slide<f32>(rows, rowsEnd, filter, taps, tapStep, units, unitBytes, inStep, outStep, to);
}

/** Writes 1 + the index of each window's winning tap, or 0. */
export function searchRow(
  rows: usize,
  rowsEnd: usize,
  filter: usize,
  taps: i32,
  tapStep: usize,
  units: i32,
  unitBytes: usize,
  inStep: usize,
  outStep: usize,
  to: usize,
): void {
  slide<i32>(rows, rowsEnd, filter, taps, tapStep, units, unitBytes, inStep, outStep, to);
}
