// Gets a page with node:http or node:https through a chain of proxies.
//   node examples/get.mjs https://example.com/ socks5://127.0.0.1:1080
import http from 'node:http';
import https from 'node:https';
import { chain, httpAgent, httpsAgent, timeout } from 'leproxy';

const [url, ...proxies] = process.argv.slice(2);
const connector = timeout(chain(proxies), 30_000);
const print = (response) => response.pipe(process.stdout);

if (url.startsWith('https:')) https.get(url, { agent: httpsAgent(connector) }, print);
else http.get(url, { agent: httpAgent(connector) }, print);
