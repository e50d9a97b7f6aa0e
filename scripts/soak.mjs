// Drives the built proxy on loopback with good traffic, slow readers, aborts and reloads. Needs Linux and openssl.
// Usage: npm run soak -- [--seconds N] [--seed N] [--clients N]
// LEPROXY_NO_FAST_PATH=1 in the environment soaks the fallback relay.
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { readOptions } from './fuzz/options.mjs';
import { createRandom } from './fuzz/random.mjs';
import { totals } from './soak/body.mjs';
import { httpScenarios } from './soak/plain-http.mjs';
import { setStage } from './soak/stage.mjs';
import { tunnelScenarios } from './soak/tunnels.mjs';

const SCENARIOS = Object.entries({ ...tunnelScenarios, ...httpScenarios });
const HUNG_AFTER_MS = 60_000;
const SETTLE_WITHIN_MS = 20_000;
const RELOAD_EVERY_MS = 3000;
const MAX_FAILURES = 20;
/** From the middle third of the run to the last. The first third is for the heap to find its size. */
const MAX_GROWTH = 1.15;

const { seconds, seed, clients } = readOptions({ seconds: 60, seed: randomInt(2 ** 31), clients: 32 });
const counts = { connections: 0, reloads: 0, failures: 0 };

function fail(message) {
  counts.failures++;
  console.error(`FAILED ${message}`);
}

async function runScenario(stage, index) {
  const random = createRandom(seed, index);
  const [name, play] = random.pick(SCENARIOS);
  const [route, port] = random.pick(Object.entries(stage.ports));
  const secure = random.chance(0.2);
  const notes = [name, `route ${route}`, secure ? 'in TLS' : 'plain'];
  const note = (choice) => (notes.push(choice), choice);
  let client, timer;
  const hung = new Promise((_, reject) => (timer = setTimeout(reject, HUNG_AFTER_MS, new Error('it hangs'))));
  try {
    client = await Promise.race([stage.dial(secure), hung]);
    await Promise.race([play({ stage, random, client, port, note }), hung]);
  } catch (error) {
    fail(`connection ${index} (${notes.join('; ')}): ${error.message.trim().replace(/\s+/g, ' ')}`);
  }
  clearTimeout(timer);
  client?.leave('close');
}

async function checkDescriptors(proxy, atStart) {
  const deadline = performance.now() + SETTLE_WITHIN_MS;
  while (proxy.descriptors() > atStart && performance.now() < deadline) await sleep(100);
  const atEnd = proxy.descriptors();
  if (atEnd > atStart) fail(`the ${proxy.name} keeps ${atEnd - atStart} descriptors`);
  return `descriptors ${atStart} at the start, ${atEnd} at the end`;
}

function checkMemory(proxy, samples) {
  const medians = [0, 1, 2].map((third) => {
    const part = samples.slice((third * samples.length) / 3, ((third + 1) * samples.length) / 3);
    return Math.round(part.sort((a, b) => a - b)[part.length >> 1] ?? 0);
  });
  if (medians[2] > medians[1] * MAX_GROWTH) fail(`the memory of the ${proxy.name} keeps growing`);
  return `median resident MiB in each third of the run: ${medians.join(', ')}`;
}

// The proxies and the folder go with the exit event, which a signal would skip.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
const relay = process.env.LEPROXY_NO_FAST_PATH ? 'fallback relay' : 'fast path';
console.log(`Soaking the ${relay} for ${seconds} s with ${clients} clients, seed ${seed}`);
const stage = await setStage(fail);

const watched = stage.proxies.map((proxy) => ({ proxy, atStart: proxy.descriptors(), samples: [] }));
const timers = [
  setInterval(() => watched.forEach(({ proxy, samples }) => samples.push(proxy.residentMiB())), 200),
  setInterval(() => stage.proxies[counts.reloads++ % stage.proxies.length].reload(), RELOAD_EVERY_MS),
];
const deadline = performance.now() + seconds * 1000;
setTimeout(() => timers.forEach(clearInterval), seconds * 1000);
await Promise.all(
  Array.from({ length: clients }, async () => {
    while (performance.now() < deadline && counts.failures < MAX_FAILURES)
      await runScenario(stage, counts.connections++);
  }),
);
timers.forEach(clearInterval);

const gib = (totals.bytes / 2 ** 30).toFixed(2);
console.log(`${counts.connections} connections, ${gib} GiB checked byte for byte, ${counts.reloads} reloads`);
for (const { proxy, atStart, samples } of watched) {
  console.log(`${proxy.name}: ${await checkDescriptors(proxy, atStart)}; ${checkMemory(proxy, samples)}`);
  await proxy.stop();
}
console.log(counts.failures === 0 ? 'Passed' : `${counts.failures} failures`);
process.exit(counts.failures === 0 ? 0 : 1);
