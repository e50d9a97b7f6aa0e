import type { VNode } from 'preact';
import { Card } from '../components/card.js';
import { useStatus } from '../state/status.js';
import { CheckSite } from './check-site.js';
import { LoadedLists } from './loaded-lists.js';
import { RuleForm } from './rule-form.js';
import { YourRules } from './your-rules.js';

export function RulesView(): VNode {
  const { editable, lists } = useStatus();
  return (
    <div class="pair">
      <div class="stack">
        <Card title="Your rules">
          {editable && <RuleForm />}
          <YourRules />
        </Card>
        <CheckSite />
      </div>
      <div class="stack">
        <Card title="Lists">
          <LoadedLists
            lists={lists.filter(({ kind }) => kind !== 'proxy-list')}
            empty="No list is loaded. Add one with --block-list."
          />
        </Card>
      </div>
    </div>
  );
}
