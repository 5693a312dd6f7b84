import {registerBackendKernels} from '../../kernels/host/other_backends.js';
import '../ops/chained_methods.js';
import '../gradients/register.js';

// The backends of tfjs-node and tfjs-react-native.
registerBackendKernels('tensorflow');
registerBackendKernels('rn-webgl');

export * from '../ops/index.js';
export {registerBackendKernels};
