// Playwright drives only its own build of Firefox, so the system's is started by hand.
import {spawn} from 'node:child_process';
import {mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {FIREFOX, startMesaDisplay} from './mesa.js';
import type {Tab} from './page.js';
import {remoteControl} from './remote.js';
import {serve, type Site} from './serve.js';

const START_TIMEOUT = 120_000;

function preferences({hostname, port}: URL): string {
  const values = {
    'webgl.force-enabled': true,
    'dom.webgpu.enabled': true,
    'gfx.webgpu.ignore-blocklist': true,
    'dom.max_script_run_time': 0,
    'browser.shell.checkDefaultBrowser': false,
    'browser.aboutwelcome.enabled': false,
    'browser.preonboarding.enabled': false,
    'browser.startup.homepage_override.mstone': 'ignore',
    'datareporting.policy.dataSubmissionEnabled': false,
    'network.captive-portal-service.enabled': false,
    'network.connectivity-service.enabled': false,
    // Firefox's own background requests end at the site's server, which has nothing for them.
    'network.proxy.type': 1,
    'network.proxy.http': hostname,
    'network.proxy.http_port': Number(port),
    'network.proxy.ssl': hostname,
    'network.proxy.ssl_port': Number(port),
    'network.proxy.failover_direct': false,
    'network.proxy.allow_bypass': false,
    'network.dns.disabled': true,
    'network.trr.mode': 5,
  };
  return Object.entries(values)
    .map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`)
    .join('');
}

/** Opens a site's index page in a Firefox of its own, with WebGL on llvmpipe and WebGPU on lavapipe. */
export async function openInFirefox(site: Site): Promise<Tab> {
  const display = await startMesaDisplay();
  const remote = remoteControl(site);
  const server = await serve(remote.site);
  const profile = mkdtempSync(join(tmpdir(), 'firefox-'));
  writeFileSync(join(profile, 'user.js'), preferences(new URL(server.origin)));
  const firefox = spawn(FIREFOX, ['--no-remote', '--profile', profile, server.origin], {
    env: {...display.env, HOME: profile, MOZ_CRASHREPORTER_DISABLE: '1'},
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  firefox.stderr.on('data', chunk => (log = (log + chunk).slice(-2000)));
  const abort = (why: string): void => remote.abort(new Error(`Firefox ${why}. Its last output:\n${log}`));
  const ended = new Promise(resolve => firefox.once('exit', resolve).once('error', resolve));
  void ended.then(status => abort(`ended with ${status}`));

  const close = async (): Promise<void> => {
    firefox.kill('SIGKILL');
    await ended;
    display.stop();
    await server.close();
    rmSync(profile, {recursive: true, force: true, maxRetries: 10});
  };
  const timer = setTimeout(() => abort('did not load the page'), START_TIMEOUT);
  try {
    await remote.loaded;
    return {evaluate: remote.evaluate, takeErrors: remote.takeErrors, close};
  } catch (error) {
    await close();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
