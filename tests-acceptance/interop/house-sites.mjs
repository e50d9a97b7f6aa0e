// Every site of the house's internet, over HTTP and HTTPS. A page says who asked for it, and loads a tracker.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';

const [address, cert, key] = process.argv.slice(2);

function answer({ url, headers, socket }, response) {
  if (url === '/track.js') return response.end("document.title += ', tracked'");
  response.setHeader('Content-Type', 'text/html');
  response.end(
    `<title>${headers.host} for ${socket.remoteAddress}</title><script src="//tracker.example/track.js"></script>`,
  );
}

const secure = https.createServer({ cert: readFileSync(cert), key: readFileSync(key) }, answer);
await once(http.createServer(answer).listen(80, address), 'listening');
await once(secure.listen(443, address), 'listening');
console.log('ready');
