import {type Browser, chromium} from 'playwright-core';
import {findChromium} from './chromium.js';

/** WebGL 2 and WebGPU without a GPU, and with the same results on every machine. */
const SOFTWARE_GPU = [
  '--use-angle=swiftshader',
  '--enable-unsafe-swiftshader',
  '--enable-unsafe-webgpu',
  '--use-webgpu-adapter=swiftshader',
];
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
