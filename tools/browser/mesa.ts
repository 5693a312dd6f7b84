// Mesa's software drivers: a second shader compiler, which shares nothing with Chromium's SwiftShader.
import {spawn} from 'node:child_process';
import {existsSync, readdirSync} from 'node:fs';
import {delimiter, join} from 'node:path';

export const FIREFOX = 'firefox-esr';

function findFile(directories: string[], name: RegExp): string | undefined {
  return directories
    .filter(existsSync)
    .flatMap(directory => readdirSync(directory).flatMap(file => (name.test(file) ? [join(directory, file)] : [])))[0];
}

function findProgram(name: string): string | undefined {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map(directory => join(directory, name))
    .find(existsSync);
}

function findLibrary(name: RegExp, folder = ''): string | undefined {
  const roots = ['/usr/lib/x86_64-linux-gnu', '/usr/lib/aarch64-linux-gnu', '/usr/lib64', '/usr/lib'];
  return findFile(
    roots.map(root => join(root, folder)),
    name,
  );
}

function findLavapipe(): string | undefined {
  return findFile(['/usr/share/vulkan/icd.d'], /^lvp_icd.*\.json$/);
}

/** Each Debian package that the runs on Mesa need, and how to tell that it is there. */
const PACKAGES: Record<string, () => string | undefined> = {
  xvfb: () => findProgram('Xvfb'),
  'firefox-esr': () => findProgram(FIREFOX),
  'mesa-vulkan-drivers': findLavapipe,
  libegl1: () => findLibrary(/^libEGL\.so\.1$/),
  libgles2: () => findLibrary(/^libGLESv2\.so\.2$/),
  'libegl-mesa0': () => findLibrary(/^libEGL_mesa\.so\.0$/),
  'libgl1-mesa-dri': () => findLibrary(/^swrast_dri\.so$/, 'dri'),
};

export function missingMesaPackages(): string[] {
  return Object.keys(PACKAGES).filter(name => !PACKAGES[name]());
}

export interface Display {
  /** The environment in which a browser opens its window there, and renders with Mesa. */
  env: NodeJS.ProcessEnv;
  stop(): void;
}

/** Starts a virtual X display on a free number. */
export async function startMesaDisplay(): Promise<Display> {
  const server = spawn('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp', '-screen', '0', '640x480x24']);
  let log = '';
  server.stderr.on('data', chunk => (log += chunk));
  const number = await new Promise<number>((ready, failed) => {
    server.stdout.once('data', line => ready(Number(line)));
    server.once('error', failed).once('close', code => failed(new Error(`Xvfb exited with ${code}: ${log}`)));
  });
  const env = {
    ...process.env,
    DISPLAY: `:${number}`,
    GDK_BACKEND: 'x11',
    MOZ_ENABLE_WAYLAND: '0',
    LIBGL_ALWAYS_SOFTWARE: '1',
    GALLIUM_DRIVER: 'llvmpipe',
    VK_ICD_FILENAMES: findLavapipe(),
    // Every run compiles its shaders, and leaves nothing in the home directory.
    MESA_SHADER_CACHE_DISABLE: 'true',
  };
  return {env, stop: () => void server.kill()};
}
