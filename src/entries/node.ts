export {fileSystem} from '../disk/file_system.js';
