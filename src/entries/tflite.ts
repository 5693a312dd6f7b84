import './root.js';

export type {TFLiteQuantization} from '../import/tflite/import_tflite.js';
export {loadTFLiteModel, type TFLiteOptions} from '../import/tflite/load_tflite_model.js';
