import type { VNode } from 'preact';
import { Button } from '../components/button.js';
import { List } from '../components/list.js';
import { Badge, Muted } from '../components/text.js';
import { useStatus } from '../state/status.js';
import { removeRule, scopeOf } from './actions.js';

/** The rules that were made on the page, newest first. */
export function YourRules(): VNode {
  const { edits, now, editable } = useStatus();
  const empty = editable
    ? 'What you allow or block on this page is listed here.'
    : 'To allow and block sites from this page, start the proxy with --admin-edit.';
  return (
    <div id="rules">
      <List rows={edits.rules.toReversed()} keyOf={({ id }) => id} empty={<p class="hint">{empty}</p>}>
        {(rule) => (
          <>
            <Badge tone={`${rule.action}ed`}>{rule.action}</Badge>
            <p>
              <b>{rule.pattern}</b>
              <Muted>{scopeOf(rule, now)}</Muted>
            </p>
            {editable && (
              <Button aria-label={`Remove the rule for ${rule.pattern}`} onPress={() => removeRule(rule.id)}>
                Remove
              </Button>
            )}
          </>
        )}
      </List>
    </div>
  );
}
