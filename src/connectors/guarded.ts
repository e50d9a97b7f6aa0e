import type { Socket } from 'node:net';
import type { Address } from '../net/address.js';
import type { Destination } from '../net/destination.js';
import type { OwnPorts } from '../net/own-ports.js';
import { ProxyError } from '../net/proxy-error.js';
import { Policy } from '../rules/policy.js';
import { type Decision, describeRule, type Rule, RuleSet } from '../rules/rule-set.js';
import { Attempt } from './attempt.js';
import type { ConnectOptions, Connector } from './connector.js';

/** A block by our own rules. */
export class Blocked extends ProxyError {
  constructor(
    readonly rule: Rule,
    address?: Address,
  ) {
    super(
      'blocked',
      `blocked by ${describeRule(rule)}${address ? `, as it resolves to ${address.text}` : ''}`,
    );
  }
}

export function refusalOf({ allowed, rule }: Decision, address?: Address): Blocked | undefined {
  return allowed || !rule ? undefined : new Blocked(rule, address);
}

/** Applies a policy to the destination, and has the dialler apply it to each address that a name resolves to. */
export function guarded(connector: Connector, policy: Policy): Connector {
  return {
    connect(destination: Destination, options: ConnectOptions = {}): Promise<Socket> {
      const local = options.client?.local ?? true;
      const refusal = refusalOf(policy.check(destination, local));
      if (refusal) return Promise.reject(refusal);

      const attempt = new Attempt(options);
      attempt.checkAddress = (address) => {
        if (address === destination.address) return options.checkAddress?.(address);
        return (
          refusalOf(policy.checkAddress(address, destination.port, local), address) ??
          options.checkAddress?.(address)
        );
      };
      return attempt.run(connector, destination);
    },
  };
}

export function defaultPolicy(own: OwnPorts, rules: RuleSet = new RuleSet({})): Policy {
  return new Policy({ rules, own, blockPrivate: false, balancers: [] });
}
