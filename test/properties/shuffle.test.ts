import {test} from '@jest/globals';
import {depthToSpace, spaceToDepth} from '../../src/entries/root.js';
import {assertSameBits, forAll} from './draw.js';

test.each(['NHWC', 'NCHW', 'NCHW_VECT_C'])('depthToSpace undoes spaceToDepth in %s', format => {
  forAll(60, draw => {
    const [block, batch, channels] = [draw.int(2, 4), draw.int(0, 3), draw.int(1, 9)];
    const plane = [draw.int(1, 6) * block, draw.int(1, 6) * block];
    const shape = format === 'NHWC' ? [batch, ...plane, channels] : [batch, channels, ...plane];
    if (format === 'NCHW_VECT_C') shape.push(4);
    const x = draw.pick(true, false) ? draw.floats(shape) : draw.integers(shape);
    assertSameBits(depthToSpace(spaceToDepth(x, block, format), block, format), x);
  });
});
