import {spawnSync} from 'node:child_process';
import {accessSync, constants, statSync} from 'node:fs';
import {delimiter, join} from 'node:path';

const NAMES = ['google-chrome', 'google-chrome-stable', 'chromium', 'chromium-browser', 'chrome', 'chrome.exe'];
const APPLICATIONS = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
];

/** Each system package manager, and the commands that install Chromium with it. */
const INSTALLERS: Record<string, string[]> = {
  'apt-get': ['apt-get update', 'env DEBIAN_FRONTEND=noninteractive apt-get install -y chromium'],
  dnf: ['dnf install -y chromium'],
  apk: ['apk add chromium chromium-swiftshader'],
  pacman: ['pacman -S --noconfirm chromium'],
  zypper: ['zypper --non-interactive install chromium'],
};

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function onPath(name: string): string | undefined {
  const directories = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return directories.map(directory => join(directory, name)).find(isExecutable);
}

function findInstalled(): string | undefined {
  return NAMES.map(onPath).find(Boolean) ?? APPLICATIONS.find(isExecutable);
}

function install(): string {
  const commands = Object.entries(INSTALLERS).find(([manager]) => onPath(manager))?.[1];
  let advice = process.platform === 'darwin' ? 'brew install --cask google-chrome' : 'export CHROME_BIN=<path>';
  if (commands) {
    advice = `sudo sh -c '${commands.join(' && ')}'`;
    console.error('No Chrome or Chromium found: installing Chromium with the system package manager.');
    // sudo -n fails rather than ask for a password.
    const prefix = process.getuid?.() === 0 ? [] : ['sudo', '-n'];
    for (const command of commands) {
      const [program, ...args] = [...prefix, ...command.split(' ')];
      if (spawnSync(program, args, {stdio: ['ignore', 2, 2]}).status !== 0) break;
    }
  }
  const path = findInstalled();
  if (!path) throw new Error(`No Chrome or Chromium in CHROME_BIN or on PATH. Run: ${advice}`);
  return path;
}

/** The browser in CHROME_BIN or on PATH. With none there, installs one if that needs no prompt. */
export function findChromium(): string {
  const chosen = process.env.CHROME_BIN;
  if (!chosen) return findInstalled() ?? install();
  const path = isExecutable(chosen) ? chosen : onPath(chosen);
  if (!path) throw new Error(`CHROME_BIN must name an executable, got '${chosen}'`);
  return path;
}
