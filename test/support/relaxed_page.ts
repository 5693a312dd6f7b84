import {relaxedTraits} from './relaxed_traits.js';

if (!relaxedTraits()) throw new Error('The relaxed module did not pass its probe');

export * from './page.js';
