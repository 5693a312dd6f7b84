import {registerOp} from '@tensorflow/tfjs-converter';
import {registerGraphOps} from '../graph/nodes.js';

registerGraphOps({registerOp});

export {GRAPH_OPS, registerGraphOps} from '../graph/nodes.js';
