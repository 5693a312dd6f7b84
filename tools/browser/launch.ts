import {type Browser, chromium} from 'playwright-core';
import {findChromium} from './chromium.js';
import {startMesaDisplay} from './mesa.js';

/** WebGL 2 and WebGPU without a GPU, and with the same results on every machine. */
const SOFTWARE_GPU = [
  '--use-angle=swiftshader',
  '--enable-unsafe-swiftshader',
  '--enable-unsafe-webgpu',
  '--use-webgpu-adapter=swiftshader',
];
const SYSTEM_GL = ['--use-gl=angle', '--use-angle=gles-egl', '--ignore-gpu-blocklist', '--ozone-platform=x11'];
const OFFLINE = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
];

export function launchChromium(extraArgs: string[] = []): Promise<Browser> {
  return chromium.launch({executablePath: findChromium(), args: [...SOFTWARE_GPU, ...OFFLINE, ...extraArgs]});
}

/** WebGL on Mesa's llvmpipe, where `mediump` has 16 bits as on phones. Only a browser with a window gets there. */
export async function launchChromiumOnMesa(): Promise<Browser> {
  const {env, stop} = await startMesaDisplay();
  try {
    const args = [...SYSTEM_GL, ...OFFLINE];
    const browser = await chromium.launch({executablePath: findChromium(), headless: false, args, env});
    return browser.on('disconnected', stop);
  } catch (error) {
    stop();
    throw error;
  }
}
