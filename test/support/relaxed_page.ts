import {newRelaxedModule, newSimdModule} from '../../kernels/simd/module.js';

if (!newRelaxedModule(newSimdModule(), () => 0)) throw new Error('The relaxed module did not pass its probe');

export * from './page.js';
