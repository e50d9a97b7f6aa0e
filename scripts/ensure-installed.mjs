// Installs the locked packages if any is missing or stale, so that each npm script works alone on a fresh clone.
import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const readJson = (path) => JSON.parse(readFileSync(new URL(path, root), 'utf8'));
const { packages } = readJson('package-lock.json');

function isInstalled(name) {
  try {
    return readJson(`node_modules/${name}/package.json`).version === packages[`node_modules/${name}`].version;
  } catch {
    return false;
  }
}

if (!Object.keys(packages[''].devDependencies).every(isInstalled)) {
  // The flags undo what an outer `npm install --global` or NODE_ENV=production passes down.
  execSync('npm ci --include=dev --ignore-scripts --global=false --location=project', {
    cwd: root,
    stdio: ['ignore', 2, 2],
  });
}
