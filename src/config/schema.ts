/** The config file as a JSON Schema, for editors. It checks keys and types; only `leproxy check` checks all. */
import type { Definition } from './definition.js';
import { DEFINITIONS } from './definitions.js';
import { PROFILE_KEYS } from './profiles.js';
import { ROUTE_KEYS, UPSTREAM_KEYS } from './upstreams.js';

type Schema = Readonly<Record<string, unknown>>;

const DURATION = '^(0|[0-9]+(\\.[0-9]+)?(ms|s|m|h|d)|1y)$';

const ADDRESSES: Schema[] = [{ type: 'string' }, { type: 'array', items: { type: 'string' }, minItems: 1 }];

/** A name with dots and no quotes reads as tables in tables. */
const HOSTS: Schema = {
  type: 'object',
  additionalProperties: {
    anyOf: [...ADDRESSES, { $ref: '#/definitions/hosts' }],
  },
};

function valueSchema({ integer, choices, placeholder }: Definition): Schema {
  if (choices) return { type: 'string', enum: choices };
  const count = { type: 'integer', minimum: 1 };
  const text = placeholder === 'TIME' ? { type: 'string', pattern: DURATION } : { type: 'string' };
  if (integer === undefined) return text;
  return integer === 'only' ? count : { anyOf: [text, integer === 'zero' ? { const: 0 } : count] };
}

function keySchema(key: Definition): Schema {
  const about = { description: key.help, default: key.default };
  if (key.shape === 'switch') return { ...about, type: 'boolean', default: false };
  const one = valueSchema(key);
  if (key.shape === 'single') return { ...about, ...one };
  const list = { type: 'array', items: one };
  return { ...about, ...(key.orOne ? { anyOf: [one, list] } : list) };
}

function tableSchema(keys: Readonly<Record<string, Definition>>, more: Schema = {}): Schema {
  const properties = Object.fromEntries(Object.entries(keys).map(([name, key]) => [name, keySchema(key)]));
  return { type: 'object', properties: { ...properties, ...more }, additionalProperties: false };
}

export function configSchema(): Schema {
  const port = { type: 'integer', minimum: 1, maximum: 65535 };
  const ports = { description: PROFILE_KEYS.ports.help, anyOf: [port, { type: 'array', items: port }] };
  return {
    // The draft that TOML editors know best.
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: `The config file of leproxy ${LEPROXY_VERSION}`,
    definitions: { hosts: HOSTS },
    ...tableSchema(DEFINITIONS, {
      profiles: {
        description: 'rules and limits for some people at some hours, each as [profiles.NAME]',
        type: 'object',
        additionalProperties: tableSchema(PROFILE_KEYS, { ports }),
      },
      hosts: {
        description: 'names with their addresses, each as "nas.lan" = "192.168.1.5"',
        ...HOSTS,
      },
      devices: {
        description: 'names for devices, each as tablet = ["192.168.1.40", "fd00::40"]',
        type: 'object',
        additionalProperties: { anyOf: ADDRESSES },
      },
      upstreams: {
        description: 'chains and pools of other proxies, each as [upstreams.NAME]',
        type: 'object',
        additionalProperties: tableSchema(UPSTREAM_KEYS),
      },
      routes: {
        description: 'which destinations go through which upstream, each as [[routes]]',
        type: 'array',
        items: { ...tableSchema(ROUTE_KEYS), required: ['match', 'via'] },
      },
    }),
  };
}
