// Runs in namespaces of its own: an echo server on port 7, and a resolver whose questions the test answers over IPC.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';

const resolver = createSocket({ type: 'udp4', recvBufferSize: 1 << 20 });
resolver.on('message', (query, { port }) => process.send({ query, port }));
process.on('message', ({ reply, port }) => resolver.send(reply, port, '127.0.0.1'));
process.on('disconnect', () => process.exit());

const echo = createServer((socket) => socket.on('error', () => {}).pipe(socket));
await Promise.all([once(resolver.bind(53, '127.0.0.1'), 'listening'), once(echo.listen(7), 'listening')]);
process.send('ready');
