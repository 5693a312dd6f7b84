import sequencer from '@jest/test-sequencer';
import {basename} from 'node:path';

/** From the slowest. On a new machine jest goes by file size, and would leave these short files to the end. */
const SLOW = [
  'webgl',
  'webgpu',
  'webgl_variants',
  'git_url',
  'mesa_firefox',
  'mesa_chromium',
  'bring',
  'tarball',
  'browsers',
];

const rankOf = ({path}) => [...SLOW, basename(path, '.test.ts')].indexOf(basename(path, '.test.ts'));

export default class SlowFirst extends sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => rankOf(a) - rankOf(b));
  }
}
