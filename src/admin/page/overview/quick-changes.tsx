import type { VNode } from 'preact';
import { Button } from '../components/button.js';
import { pause } from '../rules/actions.js';
import { RuleForm } from '../rules/rule-form.js';
import { YourRules } from '../rules/your-rules.js';

const PAUSES = { '5m': '5 min', '30m': '30 min', '2h': '2 h' };

/** The pause, and the rules that the overview's buttons make. */
export function QuickChanges(): VNode {
  return (
    <section>
      <div class="toolbar choices">
        <h2>Pause block lists</h2>
        {Object.entries(PAUSES).map(([time, text]) => (
          <Button
            key={time}
            data-pause={time}
            aria-label={`Pause block lists for ${text}`}
            onPress={() => pause(time)}
          >
            {text}
          </Button>
        ))}
      </div>
      <h2 id="rules-title">Your rules</h2>
      <YourRules />
      <details>
        <summary>Add a rule</summary>
        <RuleForm />
      </details>
    </section>
  );
}
