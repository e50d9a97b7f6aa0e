/** The parts of a server for `--check-sni` and `--report-only`. They are loaded only if one of those is on. */
import type { Settings } from '../config/settings.js';
import type { Policy } from '../rules/policy.js';
import { describeRule } from '../rules/rule-set.js';
import type { ServerSettings } from '../server/settings.js';
import { SniCheck, type SniOptions } from '../server/sni-check.js';
import { blockingRule } from './blocking-rule.js';
import type { Routing } from '../routing/router.js';

export function buildRuleChecks(
  rules: { readonly policy: Policy; readonly routing: Routing },
  settings: Pick<Settings, 'check-sni' | 'report-only' | 'handshake-timeout'>,
): Pick<ServerSettings, 'checkHello' | 'checkServerName' | 'wouldBlock'> {
  const options: SniOptions = {
    reportOnly: settings['report-only'],
    timeout: settings['handshake-timeout'],
  };
  const wouldBlock: ServerSettings['wouldBlock'] = ({ destination, client, profiles, address }) => {
    const rule = blockingRule(rules, destination, { local: client.local, profiles }, address);
    return rule && { destination, rule: describeRule(rule) };
  };
  return {
    checkHello: settings['check-sni']
      ? (request, connection) => new SniCheck(options, request, connection)
      : undefined,
    // The name is not dialled, so the guards for clients on other hosts have nothing to say about it.
    checkServerName: (name, { profiles }) => blockingRule(rules, name, { local: true, profiles }),
    wouldBlock: settings['report-only'] ? wouldBlock : undefined,
  };
}
