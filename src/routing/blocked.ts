import type { Address } from '../net/address.js';
import type { OwnPorts } from '../net/this-machine.js';
import { ProxyError } from '../net/proxy-error.js';
import { Policy } from '../rules/policy.js';
import { type Decision, describeRule, type Rule, RuleSet } from '../rules/rule-set.js';
import type { Connector } from '../connectors/connector.js';

/** A block by our own rules. */
export class Blocked extends ProxyError {
  constructor(
    readonly rule: Rule,
    /** What the name resolved to, if the rule matched that. */
    readonly address?: Address,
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
    connect(destination, context) {
      const local = context.client?.local ?? true;
      const refusal = refusalOf(policy.check(destination, local, context.profiles));
      if (refusal) return Promise.reject(refusal);

      const checkAddress = (address: Address): ProxyError | undefined =>
        (address === destination.address
          ? undefined
          : refusalOf(policy.checkAddress(address, destination.port, local, context.profiles), address)) ??
        context.checkAddress?.(address);
      return connector.connect(destination, { ...context, checkAddress });
    },
  };
}

export function defaultPolicy(own: OwnPorts, rules: RuleSet = new RuleSet({})): Policy {
  return new Policy({ rules, own, blockPrivate: false, balancers: [] });
}
