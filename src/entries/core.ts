import {registerBackendKernels} from '../backends.js';
import '../chained_methods.js';
import '../gradients/register.js';

// The backends of tfjs-node and tfjs-react-native.
registerBackendKernels('tensorflow');
registerBackendKernels('rn-webgl');

export * from '../ops/index.js';
export {registerBackendKernels};
