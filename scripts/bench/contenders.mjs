// The proxies that are measured: what each speaks, and its command for a port.
import { join } from 'node:path';
import { beside, LEPROXY, names, scratch, writeLines } from './processes.mjs';

export const ORIGIN_PORT = 19000;
export const PEERS = ['squid', 'tinyproxy', 'microsocks', 'dante'];

const leproxy = (flags, extra) => ({
  speaks: ['connect', 'socks5', 'http'],
  command: (at) => [...LEPROXY, typeof at === 'number' ? `127.0.0.1:${at}` : at, ...flags()],
  ...extra,
});

let millionNames;

export const CONTENDERS = {
  leproxy: leproxy(() => ['--no-log']),
  'log and list': leproxy(
    () => ['--block-list', (millionNames ??= writeLines('names.txt', [...names(1e6)]))],
    {
      log: join(scratch, 'log.txt'),
    },
  ),
  // The origin answers a CONNECT with 200 and reads on, so it is an upstream that costs nothing.
  'one hop': leproxy(() => ['--no-log', `--proxy=127.0.0.1:${ORIGIN_PORT}`]),
  'Unix socket': leproxy(() => ['--no-log'], { path: join(scratch, 'proxy.sock') }),
  '2 workers': leproxy(() => ['--no-log', '--workers=2']),
  '4 workers': leproxy(() => ['--no-log', '--workers=4']),

  squid: {
    speaks: ['connect', 'http'],
    command: (port) => {
      const settings = `http_port 127.0.0.1:${port}; http_access allow all; cache deny all; cache_mem 0; access_log none;
        cache_log /dev/null; pid_filename none; pinger_enable off; max_filedescriptors 16384;
        visible_hostname localhost; dns_nameservers 127.0.0.1; shutdown_lifetime 0 seconds`;
      return ['squid', '-N', '-f', config('squid.conf', settings)];
    },
  },
  tinyproxy: {
    speaks: ['connect', 'http'],
    command: (port) => {
      const settings = `Port ${port}; Listen 127.0.0.1; MaxClients 9000; LogLevel Critical; Timeout 600`;
      return ['tinyproxy', '-d', '-c', config('tinyproxy.conf', settings)];
    },
  },
  microsocks: { speaks: ['socks5'], command: (port) => ['microsocks', '-i', '127.0.0.1', '-p', port] },
  dante: {
    speaks: ['socks5'],
    command: (port) => {
      const settings = `internal: 127.0.0.1 port = ${port}; external: 127.0.0.1; socksmethod: none; clientmethod: none;
        user.privileged: root; user.unprivileged: nobody;
        client pass { from: 127.0.0.0/8 to: 0.0.0.0/0 }; socks pass { from: 127.0.0.0/8 to: 127.0.0.0/8 }`;
      return ['danted', '-p', join(scratch, 'dante.pid'), '-f', config('dante.conf', settings)];
    },
  },
  'bare Node': {
    speaks: ['connect', 'socks5'],
    command: (port) => [process.execPath, beside('bare-relay.mjs'), port],
  },
  // Not a forward proxy: a fixed TCP relay with no handshake and no copies, shown as the limit.
  'HAProxy splice': {
    speaks: ['direct'],
    command: (port) => {
      const settings = `global; nbthread 1; maxconn 6000; tune.pipesize 1048576; defaults; mode tcp; timeout connect 5s;
        timeout client 60s; timeout server 60s; option splice-request; option splice-response;
        listen relay; bind 127.0.0.1:${port}; server origin 127.0.0.1:${ORIGIN_PORT}`;
      return ['haproxy', '-db', '-f', config('haproxy.cfg', settings)];
    },
  },
};

function config(name, settings) {
  return writeLines(name, settings.split(/;\s+/));
}
