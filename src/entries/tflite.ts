import './root.js';

export type {TFLiteQuantization} from '../import/tflite/import_tflite.js';
export {loadTFLiteModel, type TFLiteOptions} from '../import/tflite/load_tflite_model.js';
export type {TFLiteNormalization} from '../import/tflite/metadata.js';
export {resetState} from '../import/tflite/reset_state.js';
