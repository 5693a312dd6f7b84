import {expect, test} from '@jest/globals';
import {readdirSync, readFileSync} from 'node:fs';
import {dirname, join} from 'node:path';
import {ROOT} from './support/site.js';

function importsOf(file: string) {
  const found = readFileSync(join(ROOT, file), 'utf8').matchAll(/from '(\.[^']*)\.js'/g);
  return [...found].map(([, path]) => join(dirname(file), `${path}.ts`));
}

test('the kernels import each other in no circle, even for types', () => {
  const done = new Set<string>();
  const circles: string[] = [];
  function visit(file: string, path: string[]) {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' -> '));
    if (done.has(file)) return;
    done.add(file);
    for (const next of importsOf(file)) visit(next, [...path, file]);
  }
  for (const file of readdirSync(join(ROOT, 'kernels'), {recursive: true, encoding: 'utf8'})) {
    if (file.endsWith('.ts')) visit(join('kernels', file), []);
  }
  expect(done).toContain(join('kernels', 'gpu', 'program.ts'));
  expect(circles).toEqual([]);
});
