// Prints the relaxed module as each engine that the specification allows would run it, in plain SIMD.
import {compileRelaxed} from '../../tools/build/simd.js';

const CUTS = {
  exact: (pairs: string) => pairs,
  saturating: (pairs: string) => `i32x4.max_s(i32x4.min_s(${pairs}, i32x4.splat(32767)), i32x4.splat(-32768))`,
  wrapping: (pairs: string) => `i32x4.shr_s(i32x4.shl(${pairs}, 16), 16)`,
};

function emulation(sign: string, cut: (pairs: string) => string) {
  const [low, high] = ['low', 'high'].map(half =>
    cut(`i32x4.dot_i16x8_s(i16x8.extend_${half}_i8x16_s(weights), i16x8.extend_${half}_i8x16_${sign}(values))`),
  );
  const lanes = (order: string) => `v128.shuffle<i32>(${low}, ${high}, ${order})`;
  return `i32x4.add(sums, i32x4.add(${lanes('0, 2, 4, 6')}, ${lanes('1, 3, 5, 7')}))`;
}

const binaries = {};
for (const sign of ['signed', 'unsigned']) {
  for (const [name, cut] of Object.entries(CUTS)) {
    binaries[`${sign}, ${name}`] = await compileRelaxed(source =>
      source.replace('i32x4.relaxed_dot_i8x16_i7x16_add_s(weights, values, sums)', emulation(sign[0], cut)),
    );
  }
}
console.log(JSON.stringify(binaries));
