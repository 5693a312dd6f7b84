import {LOOPS} from './suite/target.js';
import {describeInNode} from './support/in_node.js';

describeInNode(LOOPS);
