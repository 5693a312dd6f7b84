import * as tflite from 'tfjs-quant-ops/tflite';
import './check.js';

globalThis.tflite = tflite;
