import type { VNode } from 'preact';
import { Card } from '../components/card.js';
import { Lists } from '../lists/lists.js';
import { useStatus } from '../state/status.js';
import { CheckSite } from './check-site.js';
import { RuleForm } from './rule-form.js';
import { Switches } from './switches.js';
import { YourRules } from './your-rules.js';

export function RulesView(): VNode {
  const { editable } = useStatus();
  return (
    <>
      <div class="pair">
        <div class="stack">
          <Card title="Your rules">
            {editable && <RuleForm />}
            <YourRules />
          </Card>
        </div>
        <div class="stack">
          <CheckSite />
          <Lists />
        </div>
      </div>
      <Switches />
    </>
  );
}
