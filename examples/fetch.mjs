// Gets a page with undici's fetch through a chain of proxies.
//   node examples/fetch.mjs https://example.com/ socks5://127.0.0.1:1080
import { chain, Destination, timeout, tls } from 'leproxy';
import { Agent, fetch } from 'undici';

const [url, ...proxies] = process.argv.slice(2);
const connector = chain(proxies);

const dispatcher = new Agent({
  connect({ host, protocol }, done) {
    const secure = protocol === 'https:';
    timeout(secure ? tls(connector) : connector, 30_000)
      .connect(Destination.parse(host, secure ? 443 : 80))
      .then((socket) => done(null, socket), done);
  },
});
const response = await fetch(url, { dispatcher });
process.stdout.write(await response.text());
