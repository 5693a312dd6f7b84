import {loadGraphModel} from '@tensorflow/tfjs-converter';
import {getBackend, grad, scalar, setBackend, tensor} from '@tensorflow/tfjs-core';
import 'tfjs-quant-ops';
import './check.js';

globalThis.tf = {getBackend, grad, loadGraphModel, scalar, setBackend, tensor};
