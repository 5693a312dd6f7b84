import {type MathBackendWebGL, webgl_util} from '@tensorflow/tfjs-backend-webgl';
import {env, type TensorInfo} from '@tensorflow/tfjs-core';
import {Device} from '../gpu/device.js';
import type {Product, Program} from '../gpu/program.js';
import {sizeOf, type Values} from '../shared/kernel_spec.js';
import {packedDot, suitsPackedDot} from './packed_dot.js';
import type {PackedGpu} from './program.js';
import {clearPadding, packedLayout, packedReader, samplerOf, stockReader, unpackedReader} from './samplers.js';

// selectLanes stands in for mix() with a boolean. Older ANGLE on Metal turns that into arithmetic,
// through which a huge or infinite value spoils the lanes that did not choose it.
// An int that rounded up to 2^31 in the texture would wrap to the lowest when it is read.
const PRELUDE = `
#define select(no, yes, condition) ((condition) ? (yes) : (no))
vec4 selectLanes(vec4 no, vec4 yes, bvec4 which) {
  return vec4(which.x ? yes.x : no.x, which.y ? yes.y : no.y, which.z ? yes.z : no.z, which.w ? yes.w : no.w);
}
float stored(float value) { return value; }
float stored(int value) { return min(float(value), 2147483520.0); }`;

/** tfjs generates samplers for up to this rank in every mode. */
const LARGEST_RANK = 4;

function asVector(tensor: TensorInfo): TensorInfo {
  return {dataId: tensor.dataId, dtype: tensor.dtype, shape: [sizeOf(tensor.shape)]};
}

/** The same elements in the same texels, packed or not, under at most `LARGEST_RANK` axes. */
function lowRank(shape: number[]): number[] {
  return shape.length <= LARGEST_RANK ? shape : [sizeOf(shape.slice(0, -2)), ...shape.slice(-2)];
}

/** Defines `outputTexel()`. In WebGL 1 gl_FragCoord is mediump, which on phones has 16 bits; resultUV is highp. */
function outputTexel(height: number, width: number): string {
  return `
    int outputTexel() {
      ivec2 place = ivec2(resultUV * vec2(${width}.0, ${height}.0));
      return place.y * ${width} + place.x;
    }`;
}

export function packs(): boolean {
  return env().getBool('WEBGL_PACK') && env().getNumber('WEBGL_VERSION') === 2;
}

export class WebGlDevice extends Device<MathBackendWebGL> implements PackedGpu {
  run(program: Program): TensorInfo {
    const shape = lowRank(program.output.shape);
    const [height, width] = webgl_util.getTextureShapeFromLogicalShape(shape);
    // Texels past the last element are computed too, which is cheaper than a branch. Nothing reads them.
    const main = `${outputTexel(height, width)} void main() { setOutput(stored(compute(outputTexel()))); }`;
    return this.draw(program, main, false);
  }

  runPacked(program: Program): TensorInfo {
    const shape = lowRank(program.output.shape);
    const [height, width] = webgl_util.getTextureShapeFromLogicalShape(shape, true).map(size => Math.ceil(size / 2));
    const {texelRows, texelColumns} = packedLayout(shape);
    // Stock programs count on zeros in the lanes past an odd edge.
    const main = `${outputTexel(height, width)}
      void main() {
        int texel = outputTexel();
        vec4 result = texel < ${sizeOf(shape.slice(0, -2)) * texelRows * texelColumns} ? computeTexel(texel) : vec4(0);
        ${clearPadding(shape, 'texel', 'result')}
        setOutput(result);
      }`;
    return this.draw(program, main, true);
  }

  runAsPacked(program: Program): TensorInfo {
    const {rows, columns, texelColumns} = packedLayout(program.output.shape);
    const code = `${program.code}
      vec4 computeTexel(int texel) {
        vec4 result = vec4(0);
        for (int lane = 0; lane < 4; lane++) {
          int row = (texel / ${texelColumns}) * 2 + (lane >> 1);
          int column = (texel % ${texelColumns}) * 2 + (lane & 1);
          if (row < ${rows} && column < ${columns}) result[lane] = stored(compute(row * ${columns} + column));
        }
        return result;
      }`;
    return this.runPacked({...program, code});
  }

  multiply(product: Product): TensorInfo | undefined {
    return packs() && suitsPackedDot(product) ? packedDot(this, product) : undefined;
  }

  isPacked({dataId}: TensorInfo): boolean {
    return Boolean(this.backend.texData.get(dataId).isPacked);
  }

  compilesOnly(): boolean {
    return env().getBool('ENGINE_COMPILE_ONLY');
  }

  protected hostValues({dataId, shape}: TensorInfo): Values | undefined {
    const {values, slice} = this.backend.texData.get(dataId);
    const stored = values as Values | undefined;
    // A slice that shares its parent's texture also has all of its parent's values.
    return slice ? stored?.subarray(slice.flatOffset, slice.flatOffset + sizeOf(shape)) : stored;
  }

  /** The tensor as tfjs should see it, and the code that reads it. */
  private bind(name: string, given: TensorInfo, packed: boolean): [TensorInfo, string] {
    const {dataId, dtype, shape} = this.bindable(given);
    // A copy, since tfjs rewrites the shape of its argument when it has to repack.
    const tensor = {dataId, dtype, shape: lowRank(shape)};
    if (packed) return [tensor, packedReader(name, tensor)];
    const isUniform =
      !this.backend.texData.get(dataId).texture && sizeOf(shape) <= env().getNumber('WEBGL_SIZE_UPLOAD_UNIFORM');
    return isUniform || env().getNumber('WEBGL_VERSION') === 1
      ? [asVector(tensor), stockReader(name, tensor)]
      : [tensor, unpackedReader(name, tensor)];
  }

  private draw({inputs, output, code}: Program, main: string, packed: boolean): TensorInfo {
    if (sizeOf(output.shape) === 0) return this.zeros(output);
    const bound = Object.entries(inputs).map(([name, tensor]) => this.bind(name, tensor, packed));
    const program = {
      variableNames: Object.keys(inputs).map(samplerOf),
      outputShape: lowRank(output.shape),
      packedInputs: packed,
      packedOutput: packed,
      userCode: [PRELUDE, ...bound.map(([, reader]) => reader), code, main].join('\n'),
    };
    const {dataId} = this.backend.runWebGLProgram(
      program,
      bound.map(([tensor]) => tensor),
      output.dtype,
    );
    return this.track({dataId, shape: output.shape, dtype: output.dtype});
  }
}
