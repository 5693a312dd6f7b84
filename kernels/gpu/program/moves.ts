// The steps that move levels. Where they keep quads together, one fetch moves four channels.
import {copiesOf} from '../../program/copies.js';
import type {TaskOf} from '../../program/tasks.js';
import {sizeOf} from '../../shared/kernel_spec.js';
import {stridesOf} from '../../shared/strided_view.js';
import {type Cells, layoutOf} from '../cells/layout.js';
import {CellShader, join} from '../cells/cell_shader.js';
import type {Gpu} from '../shader.js';

type Move = TaskOf<'pad' | 'concatenate' | 'view'>;

/** Writes the code that returns what lies at the result's flat `index`. `read` spells an operand's value. */
type Source = (shader: CellShader, read: (operand: number, index: string) => string, type: string) => string;

/** Whether all that a task copies comes in aligned runs of `unit` elements. */
function movesRunsOf(task: Move, unit: number): boolean {
  return copiesOf(task).every(({from, to, view: {extents, strides}}) => {
    const last = extents.length - 1;
    const outer = [from, to, extents[last], ...strides.flatMap(own => own.slice(0, last))];
    return strides.every(own => own[last] === 1) && outer.every(size => size % unit === 0);
  });
}

function move(gpu: Gpu, inputs: Cells[], shape: number[], keepsRuns: (unit: number) => boolean, source: Source): Cells {
  const shader = new CellShader(gpu);
  shader.read(...inputs);
  const {channels} = layoutOf({shape, width: 1});
  const sizes = inputs.map(input => layoutOf(input).channels);
  const keepsPixels = sizes.every(size => size === channels) && keepsRuns(channels);
  const keepsQuads = [channels, ...sizes].every(size => size % 4 === 0) && keepsRuns(4);
  if (!keepsPixels && !keepsQuads)
    return shader.runElements(
      shape,
      source(shader, (i, index) => `x${i}Level(${index})`, 'float'),
      inputs[0].width,
    );
  sizes.forEach((size, i) => {
    const perPixel = shader.int(size);
    shader.define(`vec4 x${i}Quad(int index) { return x${i}Pixel(index / ${perPixel}, (index % ${perPixel}) / 4); }`);
  });
  const code = source(shader, (i, index) => `x${i}Quad(${index})`, 'vec4');
  return shader.runPixels(shape, `int index = pixel * ${shader.int(channels)} + quad * 4; ${code}`, inputs[0].width);
}

/** Code that runs `each` with `along` as the coordinate of `index` on each axis. */
function overAxes(shader: CellShader, extents: number[], each: (axis: number) => string): string {
  const steps = stridesOf(extents).map((stride, axis) => {
    const step = shader.int(stride);
    return `along = rest / ${step}; rest -= along * ${step}; ${each(axis)}`;
  });
  return `int rest = index; int along = 0; ${steps.join('\n')}`;
}

export function reshaped(gpu: Gpu, x: Cells, shape: number[]): Cells {
  const from = layoutOf(x);
  const to = layoutOf({...x, shape});
  const keepsQuads =
    from.channels === to.channels || (x.width === 1 && from.channels % 4 === 0 && to.channels % 4 === 0);
  if (keepsQuads && (x.width === 1 || from.columns === to.columns)) return {...x, shape};
  return move(
    gpu,
    [x],
    shape,
    () => true,
    (_, read) => `return ${read(0, 'index')};`,
  );
}

/** One row of the first axis. */
export function rowOf(gpu: Gpu, x: Cells, row: number): Cells {
  const shape = x.shape.slice(1);
  const source: Source = (shader, read) => `return ${read(0, `index + ${shader.int(row * sizeOf(shape))}`)};`;
  return move(gpu, [x], shape, () => shape.length > 0, source);
}

/** Floats of one shape along a new first axis. */
export function stacked(gpu: Gpu, rows: Cells[]): Cells {
  const [{shape}] = rows;
  const tensor = join(
    gpu,
    rows.map(row => row.tensor),
  );
  const cells = {tensor, shape: [rows.length, ...(shape.length > 0 ? shape : [1])], width: 1};
  return reshaped(gpu, cells, [rows.length, ...shape]);
}

export function alias(gpu: Gpu, {shape}: TaskOf<'alias'>, [x]: Cells[]): Cells {
  return reshaped(gpu, x, shape);
}

function runMove(gpu: Gpu, task: Move, inputs: Cells[], source: Source): Cells {
  return move(gpu, inputs, task.shape, unit => movesRunsOf(task, unit), source);
}

export function view(gpu: Gpu, task: TaskOf<'view'>, inputs: Cells[]): Cells {
  const {extents, strides} = task.view;
  return runMove(gpu, task, inputs, (shader, read) => {
    const walk = overAxes(shader, extents, axis => `offset += along * ${shader.int(strides[axis])};`);
    return `int offset = ${shader.int(task.offset)}; ${walk} return ${read(0, 'offset')};`;
  });
}

export function pad(gpu: Gpu, task: TaskOf<'pad'>, inputs: Cells[]): Cells {
  return runMove(gpu, task, inputs, (shader, read, type) => {
    const fill = `${type}(${shader.float(task.level)})`;
    const walk = overAxes(shader, task.shape, axis => {
      const size = shader.int(task.inputShapes[0][axis]);
      return `along -= ${shader.int(task.before[axis])};
        if (along < 0 || along >= ${size}) { return ${fill}; }
        offset = offset * ${size} + along;`;
    });
    return `int offset = 0; ${walk} return ${read(0, 'offset')};`;
  });
}

export function concatenate(gpu: Gpu, task: TaskOf<'concatenate'>, inputs: Cells[]): Cells {
  return runMove(gpu, task, inputs, (shader, read) => {
    const whole = shader.int(sizeOf(task.shape.slice(task.axis)));
    const parts = task.inputShapes.map((shape, i) => {
      const size = shader.int(sizeOf(shape.slice(task.axis)));
      const result = `return ${read(i, `outer * ${size} + inner`)};`;
      return i === inputs.length - 1 ? result : `if (inner < ${size}) { ${result} } inner -= ${size};`;
    });
    return `int outer = index / ${whole}; int inner = index - outer * ${whole}; ${parts.join('\n')}`;
  });
}
