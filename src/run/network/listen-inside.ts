/** The helper inside a namespace: it opens the sockets that its parent asks for, and hands them out. */
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, Socket } from 'node:net';
import type { HelperReply, HelperRequest, InnerSocket } from './helper-messages.js';

async function connect(host: string, port: number): Promise<Socket> {
  // Paused, or it would read what the server says first.
  const socket = new Socket({ allowHalfOpen: true }).pause().connect(port, host);
  await once(socket, 'connect');
  return socket;
}

async function open({ action, host, port }: HelperRequest): Promise<InnerSocket> {
  if (action === 'connect') return connect(host ?? '', port);
  const socket =
    action === 'bind' ? createSocket('udp4').bind(port, host) : createServer().listen({ host, port });
  await once(socket, 'listening');
  return socket;
}

async function answer(request: HelperRequest): Promise<void> {
  const { id } = request;
  try {
    const socket = await open(request);
    // Sending closes a connection. A port stays open here, and would take some of the clients.
    process.send?.(
      { id } satisfies HelperReply,
      socket,
      undefined,
      () => 'close' in socket && socket.close(),
    );
  } catch (error) {
    const { code = 'EIO', errno } = error as NodeJS.ErrnoException;
    process.send?.(
      { id, error: { code, errno } } satisfies HelperReply,
      undefined,
      undefined,
      () => undefined,
    );
  }
}

// No `disconnect` comes if the parent dies while a socket is on its way.
process.stdin.on('close', () => process.exit()).resume();
process.on('message', (request: HelperRequest) => void answer(request));
