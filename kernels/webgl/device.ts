import {type MathBackendWebGL, webgl_util} from '@tensorflow/tfjs-backend-webgl';
import {env, type TensorInfo} from '@tensorflow/tfjs-core';
import {Device} from '../gpu/device.js';
import type {Product, Shader, Stored} from '../gpu/shader.js';
import {sizeOf, type Values} from '../shared/kernel_spec.js';
import {cellReader, cellWriter, matrixOfCells, MOST_CELLS, textureOfCells} from './cells.js';
import {packedDot, suitsPackedDot} from './packed_dot.js';
import type {PackedGpu} from './packed_gpu.js';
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
float stored(int value) { return min(float(value), 2147483520.0); }
vec4 stored(vec4 values) { return values; }
vec4 stored(ivec4 values) { return min(vec4(values), 2147483520.0); }`;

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

interface StoredTexture extends Stored {
  texture: {texture: WebGLTexture; texShape: [number, number]};
  count: number;
}

export class WebGlDevice extends Device<MathBackendWebGL> implements PackedGpu {
  private readonly lent = new Set<TensorInfo>();

  run(shader: Shader): TensorInfo {
    const shape = lowRank(shader.output.shape);
    const [height, width] = webgl_util.getTextureShapeFromLogicalShape(shape);
    // Texels past the last element are computed too, which is cheaper than a branch. Nothing reads them.
    const main = `${outputTexel(height, width)} void main() { setOutput(stored(compute(outputTexel()))); }`;
    return this.draw(shader, main, false);
  }

  runPacked(shader: Shader): TensorInfo {
    const shape = lowRank(shader.output.shape);
    const [height, width] = webgl_util.getTextureShapeFromLogicalShape(shape, true).map(size => Math.ceil(size / 2));
    const {texelRows, texelColumns} = packedLayout(shape);
    // Stock shaders count on zeros in the lanes past an odd edge.
    const main = `${outputTexel(height, width)}
      void main() {
        int texel = outputTexel();
        vec4 result = texel < ${sizeOf(shape.slice(0, -2)) * texelRows * texelColumns} ? computeTexel(texel) : vec4(0);
        ${clearPadding(shape, 'texel', 'result')}
        setOutput(result);
      }`;
    return this.draw(shader, main, true);
  }

  runAsPacked(shader: Shader): TensorInfo {
    const {rows, columns, texelColumns} = packedLayout(shader.output.shape);
    const code = `${shader.code}
      vec4 computeTexel(int texel) {
        vec4 result = vec4(0);
        for (int lane = 0; lane < 4; lane++) {
          int row = (texel / ${texelColumns}) * 2 + (lane >> 1);
          int column = (texel % ${texelColumns}) * 2 + (lane & 1);
          if (row < ${rows} && column < ${columns}) result[lane] = stored(compute(row * ${columns} + column));
        }
        return result;
      }`;
    return this.runPacked({...shader, code});
  }

  runCells(shader: Shader): TensorInfo {
    const [count] = shader.output.shape;
    const sizes = [...(shader.sizes ?? [])];
    return this.draw({...shader, sizes}, cellWriter(count, sizes), true, matrixOfCells(count));
  }

  holdsCells(count: number): boolean {
    return count <= MOST_CELLS && textureOfCells(count)[1] <= env().getNumber('WEBGL_MAX_TEXTURE_SIZE');
  }

  /** Uploaded with no shader, so that it works in a warm-up too. */
  store(cells: Float32Array): StoredTexture {
    const {gpgpu} = this.backend;
    const count = cells.length / 4;
    const [height, width] = textureOfCells(count);
    const texture = gpgpu.createPackedMatrixTexture(2 * height, 2 * width);
    gpgpu.uploadDenseMatrixToTexture(texture.texture, width, height, cells);
    return {texture, count, release: () => gpgpu.gl.deleteTexture(texture.texture)};
  }

  lend({texture, count}: StoredTexture): TensorInfo {
    const matrix = matrixOfCells(count);
    const {dataId} = this.backend.makeTensorInfo(matrix, 'float32');
    Object.assign(this.backend.texData.get(dataId), {texture, texShape: matrix, isPacked: true});
    const tensor = this.track({dataId, shape: [count, 4], dtype: 'float32'});
    this.lent.add(tensor);
    return tensor;
  }

  override free(tensor: TensorInfo): void {
    // Otherwise tfjs would take the texture into its pool.
    if (this.lent.delete(tensor)) this.backend.texData.get(tensor.dataId).texture = undefined;
    super.free(tensor);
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

  /** `matrix` is the output as tfjs should see it, if that is cells. */
  private draw(given: Shader, main: string, packedOutput: boolean, matrix?: number[]): TensorInfo {
    const {inputs, cells = {}, output, code} = given;
    if (sizeOf(output.shape) === 0) return this.zeros(output);
    const sizes = [...(given.sizes ?? [])];
    const packedInputs = packedOutput || given.cells !== undefined;
    const bound = Object.entries(inputs).map(([name, tensor]) => this.bind(name, tensor, packedInputs));
    for (const [name, tensor] of Object.entries(cells))
      bound.push([{...tensor, shape: matrixOfCells(tensor.shape[0])}, cellReader(name, tensor, sizes)]);
    const shader = {
      variableNames: Object.keys({...inputs, ...cells}).map(samplerOf),
      outputShape: matrix ?? lowRank(output.shape),
      packedInputs,
      packedOutput,
      // Then tfjs leaves the shapes out of a shader's key.
      enableShapeUniforms: matrix !== undefined,
      customUniforms: sizes.length > 0 ? [{name: 'sizes', type: 'int' as const, arrayIndex: sizes.length}] : [],
      userCode: [PRELUDE, ...bound.map(([, reader]) => reader), code, main].join('\n'),
    };
    const tensors = bound.map(([tensor]) => tensor);
    const {dataId} = this.backend.runWebGLProgram(shader, tensors, output.dtype, [sizes], matrix !== undefined);
    return this.track({dataId, shape: output.shape, dtype: output.dtype});
  }
}
