// A proxy with logins, a block rule and a log of its own.
//   PASSWORD=secret node examples/server.mjs 8080
import { createHash, timingSafeEqual } from 'node:crypto';
import { createServer, RuleSet } from 'leproxy';

const digest = (text) => createHash('sha256').update(text).digest();
if (!process.env.PASSWORD) throw new Error('set PASSWORD');
const expected = digest(process.env.PASSWORD);

const server = createServer({
  rules: new RuleSet({ block: ['ads.example'] }),
  authenticate: ({ password }) => timingSafeEqual(digest(password), expected),
});
server.on('request', ({ client, destination, outcome }) => {
  console.log(`${JSON.stringify(client.user)} ${destination} ${outcome}`);
});
process.once('SIGTERM', () => server.close());

const { host, port } = await server.listen({ port: Number(process.argv[2] ?? 8080) });
console.log(`listening on ${host}:${port}`);
