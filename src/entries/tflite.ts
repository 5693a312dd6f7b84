import '../index.js';

export type {TFLiteQuantization} from '../import/tflite/import_tflite.js';
export {loadTFLiteModel, type TFLiteOptions} from '../load_tflite_model.js';
