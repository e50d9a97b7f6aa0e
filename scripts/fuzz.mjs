// Runs the wire and list parsers on mutated input, and stops at the first broken invariant.
// Usage: npm run fuzz -- [--seconds N] [--seed N] [--from N]
import { randomInt } from 'node:crypto';
import { build } from 'esbuild';
import { embedPlugin, root } from './bundle.mjs';
import { readOptions } from './support/options.mjs';
import { createRandom } from './support/random.mjs';

/** Processor time, so that a busy machine does not count. Only a runaway pattern or loop gets near it. */
const MAX_CASE_MS = 2000;
const MAX_SHOWN = 2000;

const { seconds, seed, from } = readOptions({ seconds: 30, seed: randomInt(2 ** 31), from: 0 });

// The parsers are TypeScript.
const { outputFiles } = await build({
  absWorkingDir: root,
  entryPoints: ['scripts/fuzz/targets.mjs'],
  bundle: true,
  write: false,
  platform: 'node',
  format: 'esm',
  plugins: [embedPlugin([])],
  // Bundled CommonJS packages require Node's own modules.
  banner: {
    js: `const require = (await import('node:module')).createRequire(${JSON.stringify(import.meta.url)});`,
  },
  footer: { js: '//# sourceURL=targets.js' },
});
const { TARGETS, mutate } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);

// A target with more samples has more to explore, and gets more turns.
const turns = Object.entries(TARGETS).flatMap(([name, { samples }]) => samples.map(() => name));
const outcomes = () => ({ refused: 0, incomplete: 0, accepted: 0, compared: 0 });
const counts = Object.fromEntries(Object.keys(TARGETS).map((name) => [name, outcomes()]));

async function runCase(index) {
  const random = createRandom(seed, index);
  const name = random.pick(turns);
  const text = mutate(TARGETS[name].samples, random);
  const cuts = Array.from({ length: 1 + random.size(5) }, () => random.below(text.length));
  const before = process.cpuUsage();
  try {
    counts[name][await TARGETS[name].check(text, cuts)]++;
    if (process.cpuUsage(before).user > MAX_CASE_MS * 1000) throw new Error('it takes too long');
  } catch (error) {
    console.error(`FAILED ${name}, ${text.length} bytes, cut at ${cuts.join(' ')}`);
    console.error(JSON.stringify(text.slice(0, MAX_SHOWN)));
    console.error(error.stack.slice(0, MAX_SHOWN));
    console.error(`Run it again with: npm run fuzz -- --seed ${seed} --from ${index} --seconds 0`);
    process.exit(1);
  }
}

console.log(`Fuzzing for ${seconds} s, seed ${seed}`);
const deadline = performance.now() + seconds * 1000;
let index = from;
do {
  await runCase(index++);
  // Lets the streams of node:http finish closing.
  if (index % 100 === 0) await new Promise(setImmediate);
} while (performance.now() < deadline);

console.table(counts);
console.log(
  `Passed ${index - from} cases. "compared" ones were accepted, and read the same by another parser.`,
);
