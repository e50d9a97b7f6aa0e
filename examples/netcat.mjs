// Joins stdin and stdout to a destination, through the first of several proxies that works.
//   node examples/netcat.mjs example.com:22 socks5://127.0.0.1:1080 http://127.0.0.1:3128
import { chain, Destination, failover, timeout } from 'leproxy';

const [authority, ...proxies] = process.argv.slice(2);
const connector = timeout(failover(proxies.map((url) => chain([url]))), 30_000);

const socket = await connector.connect(Destination.parse(authority));
socket.on('error', (error) => {
  console.error(error.message);
  process.exit(1);
});
socket.on('end', () => process.stdin.destroy());
process.stdin.pipe(socket).pipe(process.stdout);
