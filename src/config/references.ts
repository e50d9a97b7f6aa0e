/** Finds each `{ env = "NAME" }` and `{ file = "PATH" }` in a config, and puts a `Reference` in its place. */
import { resolve } from 'node:path';
import { parseAddress, unbracketed } from '../net/address.js';
import { invalid } from '../net/proxy-error.js';
import { addSecret } from '../net/secrets.js';
import { printable, quote } from '../net/text.js';
import { UsageError, usageErrorIn } from '../net/usage-error.js';
import { DEFINITIONS, type Key } from './definitions.js';
import { Reference } from './reference.js';
import { isCommonplace, spellingsOf } from './spellings.js';
import { readTextFile } from './text-file.js';
import { isTable } from './toml-table.js';
import { expandHome } from './values.js';

type Table = Record<string, unknown>;

const MAX_LENGTH = 8192;
const MAX_REFERENCES = 500;

/** Clients are told these, in links, certificates and start-up lines. A login in them is never shown anyway. */
const ANNOUNCED: readonly string[] = [
  'listen',
  'also-listen',
  'admin',
  'serve-dns',
  'transparent',
  'udp-address',
  'public-address',
  'acme',
  'timezone',
] satisfies Key[];

const refers = (value: unknown): value is Table => isTable(value) && ('env' in value || 'file' in value);

/** Under `[hosts]`, `nas.env = "192.168.1.5"` is the same TOML as `nas = { env = "192.168.1.5" }`. */
function namesHosts(table: Table): boolean {
  const isAddress = (text: string): boolean => !!parseAddress(unbracketed(text.trim()));
  return ![table.env, table.file].some((each) => typeof each === 'string' && !isAddress(each));
}

function oneLine(content: string, isPath: boolean): string {
  // A space stays, as it may be the end of a password.
  const text = content.replace(/[\r\n]+$/, '');
  if (text.trim() === '') throw invalid('it is empty');
  const hint = isPath ? '; this key takes a path, so to name that file, write its path in quotes' : '';
  if (text.includes('\n')) throw invalid(`it has more than one line${hint}`);
  if (text.length > MAX_LENGTH) throw invalid(`it is longer than ${MAX_LENGTH} characters${hint}`);
  if (printable(text) !== text) throw invalid('it has a tab or an invisible character');
  return text;
}

export class References {
  /** The names of the variables that were read. */
  readonly variables: string[] = [];
  /** The spellings of the values that have been parsed. */
  readonly secrets = new Map<string, string>();
  /** The config has them in the open, and the page and the metrics tell its tables apart by them. */
  private tableNames: readonly string[] = [];
  private count = 0;

  /** @param beforeRead Hears of each file. */
  constructor(
    private readonly folder: string,
    private readonly beforeRead?: (path: string) => Promise<void>,
  ) {}

  /** Changes the config in place. Only values are looked at, so a table may be called `env` or `file`. */
  async resolveIn(config: Table): Promise<void> {
    const { upstreams, profiles, routes, devices, hosts } = config;
    this.tableNames = [upstreams, profiles, devices]
      .flatMap((tables) => (isTable(tables) ? Object.keys(tables) : []))
      .map((name) => name.toLowerCase());
    for (const key of Object.keys(config))
      if (Object.hasOwn(DEFINITIONS, key)) config[key] = await this.resolve(config[key], key, key);
    for (const [kind, tables] of Object.entries({ upstreams, profiles }))
      for (const [name, table] of Object.entries(isTable(tables) ? tables : {}))
        await this.resolveEach(table, (key) => `${kind}.${name}.${key}`);
    for (const [index, route] of (Array.isArray(routes) ? routes : []).entries())
      await this.resolveEach(route, (key) => `routes[${index + 1}].${key}`);
    await this.resolveEach(devices, (name) => `devices.${quote(name)}`);
    if (isTable(hosts)) await this.resolveHosts(hosts, '');
  }

  private async resolveEach(table: unknown, whereIs: (key: string) => string): Promise<void> {
    if (!isTable(table)) return;
    for (const [key, value] of Object.entries(table)) table[key] = await this.resolve(value, whereIs(key));
  }

  private async resolveHosts(table: Table, prefix: string): Promise<void> {
    for (const [key, value] of Object.entries(table)) {
      if (isTable(value) && namesHosts(value)) await this.resolveHosts(value, `${prefix}${key}.`);
      else table[key] = await this.resolve(value, `hosts.${quote(prefix + key)}`);
    }
  }

  /** @param key Only for one at the top level. */
  private async resolve(value: unknown, where: string, key = ''): Promise<unknown> {
    if (!Array.isArray(value)) return refers(value) ? this.follow(value, where, key) : value;
    const entries = [];
    for (const entry of value) entries.push(refers(entry) ? await this.follow(entry, where, key) : entry);
    return entries;
  }

  private async follow(table: Table, where: string, key: string): Promise<Reference> {
    const [[kind, name] = [], ...more] = Object.entries(table);
    // What is no name may be the secret itself.
    const isName = typeof name === 'string' && (kind === 'env' ? /^[\w.-]+$/ : /^(?!.*:.*@)./).test(name);
    if (more.length > 0 || !isName)
      throw new UsageError(`${where}: write either { env = "NAME" } or { file = "PATH" }`);
    if (++this.count > MAX_REFERENCES)
      throw new UsageError(`${where}: at most ${MAX_REFERENCES} values may come from variables and files`);
    const label = `<${kind} ${name}>`;
    const isPath = /(?:key|cert|ca|hosts|list|only|^users)$/.test(where);
    try {
      const text = oneLine(kind === 'env' ? this.readVariable(name) : await this.readFile(name), isPath);
      return new Reference(label, text, (rebased, value) => {
        if (ANNOUNCED.includes(key) || isCommonplace(text)) return;
        for (const spelling of spellingsOf(rebased, value)) this.hide(spelling, label);
      });
    } catch (error) {
      throw usageErrorIn(`${where}: ${label}`, error);
    }
  }

  private hide(spelling: string, label: string): void {
    if (isCommonplace(spelling) || this.tableNames.includes(spelling.toLowerCase())) return;
    this.secrets.set(spelling, label);
    addSecret(spelling, label);
  }

  private readVariable(name: string): string {
    const text = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
    if (text === undefined) throw invalid('the variable is not set');
    this.variables.push(name);
    return text;
  }

  private async readFile(name: string): Promise<string> {
    const path = resolve(this.folder, expandHome(name));
    await this.beforeRead?.(path);
    return readTextFile(path);
  }
}
