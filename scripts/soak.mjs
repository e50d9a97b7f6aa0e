// Drives the built proxy on loopback with good traffic, slow readers, aborts, DNS queries, rates, quotas and reloads.
// Needs Linux and openssl.
// Usage: npm run soak -- [--seconds N] [--seed N] [--clients N] [--workers N]
// With workers, only the descriptors and memory of the main process are watched.
// LEPROXY_NO_FAST_PATH=1 in the environment soaks the fallback relay.
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { readOptions } from './support/options.mjs';
import { createRandom } from './support/random.mjs';
import { totals } from './soak/body.mjs';
import { answered, dnsScenarios } from './soak/dns.mjs';
import { http2Scenarios } from './soak/http2.mjs';
import { ADDRESSES, limitScenarios } from './soak/limits.mjs';
import { httpScenarios } from './soak/plain-http.mjs';
import { portScenarios } from './soak/ports.mjs';
import { setStage } from './soak/stage.mjs';
import { tunnelScenarios } from './soak/tunnels.mjs';

const SCENARIOS = Object.entries({
  ...tunnelScenarios,
  ...httpScenarios,
  ...http2Scenarios,
  ...limitScenarios,
  ...portScenarios,
  ...dnsScenarios,
});
const HUNG_AFTER_MS = 60_000;
const SETTLE_WITHIN_MS = 20_000;
const RELOAD_EVERY_MS = 3000;
const MAX_FAILURES = 20;
/** The heap takes about this many to find its size, so the first third of a run is not judged. */
const WARM_UP_CONNECTIONS = 4000;
const CONNECTIONS_PER_SAMPLE = 25;
const MAX_GROWTH = 1.15;

const { seconds, seed, clients, workers } = readOptions({
  seconds: 120,
  seed: randomInt(2 ** 31),
  clients: 32,
  workers: 1,
});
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
  const address = random.pick(ADDRESSES);
  const notes = [name, `from ${address}`, `route ${route}`, secure ? 'in TLS' : 'plain'];
  const note = (choice) => (notes.push(choice), choice);
  let client, timer;
  const hung = new Promise((_, reject) => (timer = setTimeout(reject, HUNG_AFTER_MS, new Error('it hangs'))));
  try {
    client = await Promise.race([stage.dial(secure, address), hung]);
    await Promise.race([play({ stage, random, client, port, address, note }), hung]);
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

const median = (values) => Math.round(values.toSorted((a, b) => a - b)[values.length >> 1]);

function checkMemory(proxy, samples) {
  if (counts.connections < 3 * WARM_UP_CONNECTIONS)
    return `${Math.round(proxy.residentMiB())} MiB resident; too few connections to judge its growth`;
  const warm = samples.slice(samples.length / 3);
  const [earlier, later] = [warm.slice(0, warm.length / 2), warm.slice(warm.length / 2)].map(median);
  if (later > earlier * MAX_GROWTH) fail(`the memory of the ${proxy.name} keeps growing`);
  return `median resident memory ${earlier} MiB in the middle third of the run, ${later} MiB in the last`;
}

// The proxies and the folder go with the exit event, which a signal would skip.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
const relay = process.env.LEPROXY_NO_FAST_PATH ? 'fallback relay' : 'fast path';
console.log(`Soaking the ${relay} for ${seconds} s with ${clients} clients, seed ${seed}`);
const stage = await setStage(fail, workers);

const watched = stage.proxies.map((proxy) => ({ proxy, atStart: proxy.descriptors(), samples: [] }));
const reloads = setInterval(
  () => stage.proxies[counts.reloads++ % stage.proxies.length].reload(),
  RELOAD_EVERY_MS,
);
const deadline = performance.now() + seconds * 1000;

async function runClient() {
  while (performance.now() < deadline && counts.failures < MAX_FAILURES) {
    // By work done and not by the clock, so that a busy spell of the machine does not skew the thirds.
    if (counts.connections % CONNECTIONS_PER_SAMPLE === 0)
      for (const { proxy, samples } of watched) samples.push(proxy.residentMiB());
    await runScenario(stage, counts.connections++);
  }
}
await Promise.all(Array.from({ length: clients }, runClient));
clearInterval(reloads);

const gib = (totals.bytes / 2 ** 30).toFixed(2);
console.log(
  `${counts.connections} connections, ${gib} GiB checked byte for byte, ${answered.queries} DNS answers, ${counts.reloads} reloads`,
);
for (const { proxy, atStart, samples } of watched) {
  console.log(`${proxy.name}: ${await checkDescriptors(proxy, atStart)}; ${checkMemory(proxy, samples)}`);
  await proxy.stop();
}
console.log(counts.failures === 0 ? 'Passed' : `${counts.failures} failures`);
process.exit(counts.failures === 0 ? 0 : 1);
