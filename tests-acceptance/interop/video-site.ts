/** Its page /watch plays a stream that never ends by itself. */
export function videoSite(request, response) {
  response.writeHead(200, { 'Content-Type': 'text/html', 'Cache-Control': 'no-store' });
  if (request.url === '/stream') return void response.write(' '.repeat(2048));
  const play = `(await fetch('/stream')).text().catch(() => (document.title = 'stopped')); document.title = 'playing'`;
  response.end(request.url === '/watch' ? `<script type=module>${play}</script>` : 'hello');
}
