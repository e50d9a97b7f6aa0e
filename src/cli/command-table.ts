/** The commands and their own flags. The parser, the help and shell completion all come from here. */
import { type Definition, file } from '../config/definition.js';
import { definitionEntries, type Key } from '../config/definitions.js';
import { DEFAULT_INVITATION_TIME } from '../config/groups/invitations.js';
import { allServices } from '../rules/services/table.js';

export type Flag = Pick<Definition, 'shape' | 'help' | 'placeholder' | 'default' | 'choices'>;
export type Flags = readonly (readonly [name: string, flag: Flag])[];

export interface CommandInfo {
  /** What follows the command's name. */
  readonly usage: string;
  /** At most 42 characters, to fit its line in `--help`. */
  readonly summary: string;
  readonly description: string;
  /** It takes `--config` and the flag of every setting. */
  readonly takesSettings?: boolean;
  readonly flags?: Readonly<Record<string, Flag>>;
  /** The settings that its own help shows. */
  readonly highlights?: readonly Key[];
  /** What a shell offers for each argument: one of some words, a file, or a program with its own arguments. */
  readonly completes?: readonly (readonly string[] | 'file' | 'program')[];
  readonly examples: readonly string[];
}

export const TEMPLATE_NAMES = ['home', 'server', 'team'] as const;
export const SHELLS = ['bash', 'zsh', 'fish'] as const;

export const COMMANDS: Readonly<Record<string, CommandInfo>> = {
  init: {
    usage: `${TEMPLATE_NAMES.join('|')} [FILE]`,
    summary: 'write a config file to start from',
    description:
      'Writes a short config to FILE (default: leproxy.toml; for root, with the Debian package, in /etc/leproxy), and prints the next steps. "home" blocks ads for the devices in your network, "server" is for people who log in from the internet, and "team" is for an office. It never overwrites a file.',
    flags: {
      name: {
        shape: 'single',
        placeholder: 'NAME',
        help: "with server: this machine's DNS name, for a config that gets its own certificate and can invite",
      },
    },
    completes: [TEMPLATE_NAMES, 'file'],
    examples: [
      'leproxy init home',
      'leproxy init server --name=proxy.example.org',
      'leproxy init team /etc/leproxy/leproxy.toml',
    ],
  },
  check: {
    usage: '[options]',
    summary: 'try the settings without listening',
    description:
      'Loads the settings and every file and list that they name, and sums them up. It does not listen, so it can run beside the proxy. It exits with 64 if anything fails to load.',
    takesSettings: true,
    flags: {
      replay: {
        shape: 'list',
        placeholder: 'LOG',
        help: 'list what these settings would change in this log; - is standard input',
      },
    },
    examples: [
      'leproxy check --config=leproxy.toml',
      'leproxy check --block-list=ads.txt --replay=leproxy.log',
    ],
  },
  explain: {
    usage: 'DEST [options]',
    summary: 'say whether a site is blocked, and why',
    description:
      'Says which rule and route apply to a host, host:port or URL. It does not ask a running proxy, so give it the same settings. It exits with 0 if DEST is allowed, and with 1 if it is blocked.',
    takesSettings: true,
    flags: {
      json: { shape: 'switch', help: 'answer in JSON' },
      user: { shape: 'single', placeholder: 'NAME', help: 'answer for this user' },
      group: { shape: 'list', placeholder: 'NAME', help: 'answer for a user in this group' },
      client: { shape: 'single', placeholder: 'IP', help: 'answer for this client address, or device' },
      listener: {
        shape: 'single',
        placeholder: 'PORT',
        help: 'answer for a client of this port, or of the socket with unix',
      },
      at: {
        shape: 'single',
        placeholder: 'TIME',
        help: 'answer for this moment, such as 21:30 or 2027-01-05T21:30',
      },
    },
    examples: [
      'leproxy explain ads.example --block-list=ads.txt',
      'leproxy explain games.example --config=leproxy.toml --user=bob --at=21:30',
    ],
  },
  services: {
    usage: '[NAME]',
    summary: 'list the names for --block=service:NAME',
    description:
      'Lists the services that a pattern such as service:youtube can name. With NAME, it lists the hosts of that service, each of which covers its subdomains.',
    get completes() {
      return [allServices().map(({ name }) => name)];
    },
    examples: ['leproxy services', 'leproxy services youtube'],
  },
  run: {
    usage: '[options] -- COMMAND [ARG...]',
    summary: 'let a command reach only allowed hosts',
    description:
      "Starts a proxy for COMMAND alone. On Linux, the command has no other way to the network. When it ends, leproxy sums up what was blocked, and exits with the command's exit code.",
    takesSettings: true,
    flags: {
      learn: { ...file, help: 'add the destinations that were reached to this file' },
      publish: {
        shape: 'list',
        placeholder: 'PORT[:INNER]',
        help: "open a port of the command on this machine's loopback",
      },
      'fail-on-block': {
        shape: 'switch',
        help: 'exit with 77 if the command succeeds and anything was blocked',
      },
      'hide-sockets': { shape: 'switch', help: "close this machine's Unix sockets, such as Docker's" },
      'keep-socket': { ...file, shape: 'list', placeholder: 'PATH', help: 'leave this socket open' },
      'no-isolation': { shape: 'switch', help: 'only set the proxy variables, which a program can ignore' },
    },
    highlights: ['allow-only', 'log-file', 'admin', 'admin-edit'],
    completes: ['program'],
    examples: [
      'leproxy run --learn=hosts.txt -- npm ci',
      'leproxy run --allow-only=hosts.txt -- npm ci',
      'leproxy run --allow-only=hosts.txt --allow=localhost:5432 -- npm test',
    ],
  },
  invite: {
    usage: '[NAME] [options]',
    summary: 'give someone a login by a link',
    description:
      'Prints a link and its QR code, with which NAME gets a password, once. With no NAME, it lists the invited people and the open invitations. It works whether the proxy runs or not.',
    takesSettings: true,
    flags: {
      for: {
        shape: 'single',
        placeholder: 'TIME',
        default: DEFAULT_INVITATION_TIME,
        help: 'how long the link stays open',
      },
    },
    highlights: ['invitations', 'public-address'],
    examples: ['leproxy invite ann --config=leproxy.toml', 'leproxy invite bob --for=2h', 'leproxy invite'],
  },
  revoke: {
    usage: 'NAME [options]',
    summary: "end an invited person's login",
    description:
      "Ends the login that NAME got by an invitation, and any open link. A running proxy closes that person's connections at once.",
    takesSettings: true,
    examples: ['leproxy revoke ann --config=leproxy.toml'],
  },
  passwd: {
    usage: 'FILE USER [--delete]',
    summary: 'add, change or remove a user',
    description:
      'Sets the password of USER in FILE, the file that --users names, and creates FILE if it is missing. It asks for the password, or takes the first line of standard input. Send a running proxy SIGHUP afterwards.',
    flags: { delete: { shape: 'switch', help: 'remove the user' } },
    completes: ['file'],
    examples: ['leproxy passwd users ann', 'leproxy passwd users ann --delete'],
  },
  completion: {
    usage: SHELLS.join('|'),
    summary: 'print Tab completion for your shell',
    description:
      "Prints a script with which the Tab key completes commands, flags and their values. To keep it, put your shell's line from below into ~/.bashrc, ~/.zshrc or ~/.config/fish/config.fish.",
    completes: [SHELLS],
    examples: [
      'eval "$(leproxy completion bash)"',
      'eval "$(leproxy completion zsh)"',
      'leproxy completion fish | source',
    ],
  },
  schema: {
    usage: '',
    summary: "print the config's JSON Schema",
    description:
      'Prints a JSON Schema of the config file, with which an editor completes keys and marks mistakes. Save it, and make "#:schema ./leproxy.schema.json" the first line of the config.',
    examples: ['leproxy schema > leproxy.schema.json'],
  },
};

export function commandNamed(name: string): CommandInfo | undefined {
  return Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
}

/** Such as `leproxy passwd FILE USER [--delete]`. */
export const synopsisOf = (name: string): string => `leproxy ${name} ${COMMANDS[name]?.usage}`.trim();

export const CONFIG_FLAG: Flags[number] = [
  'config',
  { ...file, help: 'read the settings from this TOML file (or LEPROXY_CONFIG)' },
];

/** `listen` is no flag, but the plain argument. */
export const SETTING_FLAGS = definitionEntries.filter(([key]) => key !== 'listen');

export const PRINTING_FLAGS: Flags = [
  ['help', { shape: 'switch', help: 'print the short help, or after a command its own (also -h)' }],
  ['help-all', { shape: 'switch', help: 'print every flag' }],
  ['version', { shape: 'switch', help: 'print the version' }],
];

export function ownFlags({ flags = {} }: CommandInfo): Flags {
  return Object.entries(flags);
}
