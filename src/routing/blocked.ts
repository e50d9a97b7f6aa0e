import type { Address } from '../net/address.js';
import type { Destination } from '../net/destination.js';
import { ProxyError } from '../net/proxy-error.js';
import type { Rule } from '../rules/rule.js';
import { describeRule } from '../rules/rule-set.js';
import type { Block } from './verdict.js';

export const describeAlias = (alias: string | undefined): string =>
  alias === undefined ? '' : `, as it is an alias of ${alias}`;

function describeFact({ alias, address, serverName, helloFault }: Block): string {
  if (alias) return describeAlias(alias);
  if (address) return `, as it resolves to ${address.text}`;
  if (serverName) return `, as its TLS hello names ${serverName.host}`;
  return helloFault === undefined ? '' : `, as ${helloFault}`;
}

const reasonOf = ({ reason, rule }: Block): string => reason ?? `blocked by ${describeRule(rule)}`;

export const describeBlock = (block: Block): string => reasonOf(block) + describeFact(block);

/** The error for a verdict that blocks. */
export class Blocked extends ProxyError {
  readonly rule: Rule;
  /** What the name resolved to, if the rule matched that. */
  readonly address: Address | undefined;
  /** The name in the TLS hello, if the rule matched that. */
  readonly serverName: Destination | undefined;
  /** As in `Block`. */
  readonly deniesName: boolean;
  /** The message without what is particular to this destination. */
  readonly reason: string;

  constructor(block: Block) {
    super('blocked', describeBlock(block));
    this.rule = block.rule;
    this.address = block.address;
    this.serverName = block.serverName;
    this.deniesName = block.deniesName === true;
    this.reason = reasonOf(block);
  }

  /** For one that is only reported. The stack trace takes 4 microseconds, nine tenths of the whole. */
  static withoutStack(block: Block): Blocked {
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = 0;
    const error = new Blocked(block);
    Error.stackTraceLimit = limit;
    return error;
  }
}
