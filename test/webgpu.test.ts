import {WEBGPU} from './suite/target.js';
import {describeInBrowser, WEBGPU_PAGE} from './support/in_browser.js';

describeInBrowser(WEBGPU, WEBGPU_PAGE);
