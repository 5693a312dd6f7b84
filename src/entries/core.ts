import '../chained_methods.js';
import '../gradients/register.js';

export * from '../ops/index.js';
