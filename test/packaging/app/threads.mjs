import {setBackend, tensor} from '@tensorflow/tfjs-core';
import {uniformQuantizedDotHybrid} from 'tfjs-quant-ops/core';
import {setThreadCount} from 'tfjs-quant-ops/cpu';
import './check.js';

globalThis.result = globalThis.checkThreads({setBackend, tensor}, {setThreadCount, uniformQuantizedDotHybrid});
