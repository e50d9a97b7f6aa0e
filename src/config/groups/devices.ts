import { defineGroup } from '../definition.js';
import { parseForward } from '../forwards.js';
import * as values from '../values.js';

export const devices = defineGroup('Devices with no proxy setting', {
  'serve-dns': {
    shape: 'list',
    placeholder: 'ADDRESS',
    parse: (text) => values.ipEndpoint(text, 53),
    orOne: true,
    needsRestart: true,
    help: 'be a name server here, as on :53, with the same rules',
  },
  'allow-browser-dns': {
    shape: 'switch',
    help: 'do not tell Firefox and Apple devices to use that server',
  },
  transparent: {
    shape: 'list',
    placeholder: 'ADDRESS',
    parse: (text) => values.ipEndpoint(text),
    orOne: true,
    needsRestart: true,
    help: 'take connections meant for sites here, as on :443',
  },
  forward: {
    shape: 'list',
    placeholder: 'PORT=DEST',
    parse: parseForward,
    orOne: true,
    needsRestart: true,
    help: 'carry a local port to HOST:PORT, as ssh -L does',
  },
});
