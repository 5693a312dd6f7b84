import {registerOp} from '@tensorflow/tfjs-converter';
import {registerGraphOps} from '../nodes/nodes.js';

registerGraphOps({registerOp});

export {GRAPH_OPS, registerGraphOps} from '../nodes/nodes.js';
