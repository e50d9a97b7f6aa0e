// A transparent port or a forward in this process, whose every destination leads to one origin.
import { Destination, tcp } from '../../src/index.js';
import { handlerFor } from '../../src/config/listener-kinds.js';
import { portOf } from '../../src/net/listener.js';
import { proxy } from './proxy.js';
import { manual } from './servers.js';
import { dial } from './wire.js';

export async function portScene(listener, settings = {}) {
  const origin = await manual();
  const dialled: string[] = [];
  const connect = (destination) => {
    dialled.push(destination.toString());
    return tcp().connect(Destination.parse(origin.authority));
  };
  const running = await proxy({ connector: { connect }, ...settings });
  const wanted = { ...listener, endpoint: { host: '127.0.0.1', port: 0 } };
  const port = portOf(await running.server.listen(wanted, await handlerFor(listener)));
  return { ...running, origin, dialled, port, dialProxy: running.dial, dial: () => dial(port) };
}
