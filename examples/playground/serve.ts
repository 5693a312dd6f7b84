import {serve} from '../../tools/browser/serve.js';
import {buildSite} from './site.js';

const {origin} = await serve(await buildSite());
console.log(`The playground is at ${origin}/ (Ctrl+C stops it)`);
