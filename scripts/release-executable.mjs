// The standalone executable: a copy of the running Node with the script inside.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inject } from 'postject';

/** Both are given by Node's manual, under "Single executable applications". */
const RESOURCE = 'NODE_SEA_BLOB';
const FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2';

/** Seen from the binary: in the official archives, in the one for Windows, and in deb and rpm packages. */
const LICENSE_PLACES = ['../LICENSE', 'LICENSE', '../share/doc/nodejs/LICENSE', '../share/doc/node/LICENSE'];

export function nodeLicense() {
  const path = LICENSE_PLACES.map((place) => join(dirname(process.execPath), place)).find(existsSync);
  if (!path) throw new Error(`found no LICENSE near ${process.execPath}; use an official build of Node`);
  return readFileSync(path, 'utf8');
}

/** Names are relative, because the blob keeps them and must not differ from build to build. */
function blobOf(script, scratch) {
  const config = { main: 'leproxy.cjs', output: 'blob', disableExperimentalSEAWarning: true };
  copyFileSync(script, join(scratch, config.main));
  writeFileSync(join(scratch, 'sea.json'), JSON.stringify(config));
  execFileSync(process.execPath, ['--experimental-sea-config', 'sea.json'], { cwd: scratch, stdio: 'pipe' });
  return readFileSync(join(scratch, config.output));
}

export async function writeExecutable(script, name, scratch) {
  if (process.config.variables.node_shared) {
    throw new Error('this Node is a shared library, so a copy cannot stand alone; use an official build');
  }
  const path = process.platform === 'win32' ? `${name}.exe` : name;
  const codesign = (...args) => process.platform === 'darwin' && execFileSync('codesign', [...args, path]);
  copyFileSync(process.execPath, path);
  chmodSync(path, 0o755);
  codesign('--remove-signature');
  await inject(path, RESOURCE, blobOf(script, scratch), { sentinelFuse: FUSE, machoSegmentName: 'NODE_SEA' });
  codesign('--sign', '-');
}
