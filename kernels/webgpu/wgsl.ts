export const WORKGROUP_SIZE = 64;

const TYPES: Record<string, string> = {
  int: 'i32',
  uint: 'u32',
  float: 'f32',
  bool: 'bool',
  uvec2: 'vec2u',
  uvec3: 'vec3u',
  vec4: 'vec4f',
  ivec4: 'vec4i',
};
const TYPE = `\\b(${Object.keys(TYPES).join('|')})`;

const FUNCTION = new RegExp(`${TYPE} (\\w+)\\(([^)]*)\\) {`, 'g');
const PARAMETER = new RegExp(`${TYPE} (\\w+)`, 'g');
const DECLARATION = new RegExp(`${TYPE} (\\w+) =`, 'g');
const TYPE_NAME = new RegExp(`${TYPE}\\b`, 'g');

function respell(glsl: string): string {
  return glsl
    .replace(/\/\/.*/g, '')
    .replace(
      FUNCTION,
      (_, type, name, parameters: string) => `fn ${name}(${parameters.replace(PARAMETER, '$2: $1')}) -> ${type} {`,
    )
    .replace(DECLARATION, 'var $2: $1 =')
    .replace(TYPE_NAME, type => TYPES[type])
    .replaceAll('roundEven', 'round')
    .replaceAll('floatBitsToUint', 'bitcast<u32>')
    .replaceAll('uintBitsToFloat', 'bitcast<f32>')
    .replaceAll('intBitsToFloat', 'bitcast<f32>')
    .replace(/sizes\[(\d+)]/g, 'uniforms.size$1');
}

/** It grows as tfjs's cache of pipelines does. */
const respelled = new Map<string, string>();

/** Respells the GLSL of a `Shader` as WGSL, so that each rule is written once for both GPUs. */
export function toWgsl(glsl: string): string {
  if (!respelled.has(glsl)) respelled.set(glsl, respell(glsl));
  return respelled.get(glsl)!;
}
