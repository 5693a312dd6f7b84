import {resolve} from 'node:path';

export const ROOT = resolve(__dirname, '../..');
export const FIXTURE_SITE = {directories: {'/fixtures/': resolve(ROOT, 'test/fixtures')}};
