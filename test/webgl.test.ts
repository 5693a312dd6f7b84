import {WEBGL} from './suite/target.js';
import {describeInBrowser} from './support/in_browser.js';

describeInBrowser(WEBGL);
