import * as tf from '@tensorflow/tfjs';

const AsyncFunction = (async () => {}).constructor as FunctionConstructor;

/** Compares what an example prints with the comment after it. */
function check(tensor: tf.Tensor, stated: number | number[], isRough: boolean) {
  const [actual, expected] = [[...tensor.dataSync()], [stated].flat(Infinity)];
  const isNear = (value, i) => Math.abs(value - expected[i]) <= (isRough ? 0.15 * Math.abs(expected[i]) : 1e-6);
  if (actual.length !== expected.length || !actual.every(isNear))
    throw new Error(`it prints ${actual}, not ${expected}`);
}

/** Runs a block of the docs. `modules` answers its imports, and `given` holds the names that it takes for granted. */
export async function runExample(code: string, modules: Record<string, object>, given: object) {
  const load = (path: string, names: string[] = []) => {
    const missing = modules[path] ? names.find(name => !(name in modules[path])) : 'module';
    if (missing) throw new Error(`${path} has no ${missing}`);
    return modules[path];
  };
  const body = code
    .replace(/^import \* as (\w+) from ('.*');/gm, 'const $1 = load($2);')
    .replace(/^import \{(.*)\} from ('.*');/gm, "const {$1} = load($2, '$1'.split(', '));")
    .replace(/^import ('.*');/gm, 'load($1);')
    .replace(
      /^(.*)\.print\(\); \/\/ (about )?([[\d].*)$/gm,
      (_, value, about, stated) => `check(${value}, ${stated}, ${Boolean(about)});`,
    );
  const scope = {...given, load, check};
  await new AsyncFunction(...Object.keys(scope), `{${body}\n}`)(...Object.values(scope));
}
