// Writes the release files to release/, from what `npm run build` has built.
import { execFileSync, execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { licenseSection } from './build-licenses.mjs';
import { LICENSES_FILE, root, version } from './bundle.mjs';
import { writeExecutable } from './release-executable.mjs';
import { fetchNode, platform } from './release-node.mjs';

const MAX_SCRIPT_BYTES = 2 * 2 ** 20;
const script = join(root, 'dist/leproxy.cjs');
const output = (name = '') => join(root, 'release', name);

function writeScript() {
  const { size } = fs.statSync(script);
  if (size >= MAX_SCRIPT_BYTES) throw new Error(`the script has ${size} bytes, and must stay under 2 MiB`);
  fs.copyFileSync(script, output(`leproxy-${version}.cjs`));
}

/** Packs a copy whose package.json has lost the scripts and tools that need the source. */
function writeTarball(scratch) {
  const manifest = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));
  const folders = manifest.files.map((pattern) => pattern.split('/')[0]);
  for (const name of [...folders, 'README.md', 'LICENSE']) {
    if (fs.existsSync(join(root, name)))
      fs.cpSync(join(root, name), join(scratch, name), { recursive: true });
  }
  delete manifest.scripts;
  delete manifest.devDependencies;
  fs.writeFileSync(join(scratch, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
  execSync('npm pack --loglevel=error', { cwd: scratch });
  fs.copyFileSync(join(scratch, `leproxy-${version}.tgz`), output(`leproxy-${version}.tgz`));
}

function writeSchema() {
  fs.writeFileSync(output('leproxy.schema.json'), execFileSync(process.execPath, [script, 'schema']));
}

function writeLicenses(node) {
  const bundled = fs.readFileSync(join(root, 'dist', LICENSES_FILE), 'utf8');
  const ofNode = licenseSection(`Node.js ${node.version} (in the standalone executable)`, node.license);
  fs.writeFileSync(output(LICENSES_FILE), bundled + ofNode);
}

function writeChecksums() {
  const sha256 = (name) =>
    createHash('sha256')
      .update(fs.readFileSync(output(name)))
      .digest('hex');
  const lines = fs
    .readdirSync(output())
    .sort()
    .map((name) => `${sha256(name)}  ${name}\n`)
    .join('');
  fs.writeFileSync(output('SHA256SUMS'), lines);
  process.stdout.write(lines);
}

const scratch = fs.mkdtempSync(join(tmpdir(), 'leproxy-release-'));
try {
  fs.rmSync(output(), { recursive: true, force: true });
  fs.mkdirSync(output());
  writeScript();
  writeTarball(scratch);
  writeSchema();
  const node = fetchNode(fs.mkdtempSync(join(scratch, 'node-')));
  await writeExecutable(node.path, script, output(`leproxy-${version}-${platform}`), scratch);
  writeLicenses(node);
  writeChecksums();
} catch (error) {
  console.error(`The release failed: ${error.message}`);
  process.exitCode = 1;
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}
