// The script-tag bundle with the TensorFlow Lite importer. It stands for the other one.
import './script_tag.js';
import * as tflite from './tflite.js';

Object.assign((globalThis as typeof globalThis & {tf: object}).tf, tflite);
