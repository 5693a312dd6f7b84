import '../src/entries/wasm.js';
import {WASM} from './suite/target.js';
import {describeInNode} from './support/in_node.js';

describeInNode(WASM);
