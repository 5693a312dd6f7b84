// Prints the Debian packages that the tests on Mesa still need, for apt-get.
import {missingMesaPackages} from './mesa.js';

console.log(missingMesaPackages().join(' '));
