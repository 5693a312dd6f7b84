import {messageOf} from './bring/files.js';
import {fetchDigits} from './training/digits.js';
import {BackendPicker} from './ui/backend_picker.js';
import {BringPanel} from './ui/bring_panel.js';
import {byId, setStatus} from './ui/dom.js';
import {TrainPanel} from './ui/train_panel.js';
import {UsePanel} from './ui/use_panel.js';

async function startTraining(): Promise<void> {
  const backends = new BackendPicker();
  const [digits] = await Promise.all([fetchDigits(), backends.probe()]);
  new TrainPanel(digits, backends, new UsePanel(digits.heldOut, backends));
}

new BringPanel();
startTraining().catch(error =>
  setStatus(byId('train-status'), 'error', `Training could not start: ${messageOf(error)}`),
);
