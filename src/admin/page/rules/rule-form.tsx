import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Suggestion } from '../../suggestion.js';
import { fetchJson, isProblem } from '../api.js';
import { Button } from '../components/button.js';
import { Form, Input, profileOptions, Select, Submit } from '../components/form.js';
import { useStatus } from '../state/status.js';
import { tellProblem } from '../state/toast.js';
import { addRule, VERBS } from './actions.js';

const ACTIONS = Object.entries({ block: 'Block', allow: 'Allow' });
const TIMES = Object.entries({ '': 'Always', '1h': 'For an hour', '1d': 'For a day' });

interface ChoicesProps {
  readonly suggestion: Suggestion;
  readonly verb: string;
  readonly onChoose: (pattern: string) => Promise<void>;
}

function Choices({ suggestion: { warning, choices }, verb, onChoose }: ChoicesProps): VNode {
  const box = useRef<HTMLDivElement>(null);
  // Not a button, which a second Enter would press.
  useEffect(() => box.current?.focus(), [choices]);
  return (
    <div class="suggestion" ref={box} tabIndex={-1} role="group" aria-label="Which did you mean?">
      <p role="status">{warning ?? 'That is one part of a site. Which did you mean?'}</p>
      <div class="buttons">
        {choices.map(({ pattern, label }, index) => (
          <Button
            key={pattern}
            class={index < choices.length - 1 && index === 0 ? 'primary' : undefined}
            onPress={() => onChoose(pattern)}
          >
            {verb} {label}
          </Button>
        ))}
      </div>
    </div>
  );
}

export function RuleForm(): VNode {
  const { profiles } = useStatus();
  const [picked, setAction] = useState('block');
  const action = picked === 'allow' ? 'allow' : 'block';
  const [suggestion, setSuggestion] = useState<Suggestion>();
  const [text, setText] = useState('');
  const [time, setTime] = useState('');
  const [profile, setProfile] = useState('');

  function type(value: string): void {
    setText(value);
    setSuggestion(undefined);
  }

  async function add(pattern: string): Promise<void> {
    // The picked profile may be gone, and then the server says so.
    if (await addRule({ action, pattern, profile: profile || null, for: time || null })) type('');
  }

  /** People paste what is in the address bar, or type the name of an app. */
  async function submit(): Promise<void> {
    const answer = await fetchJson<Suggestion>('api/suggest', { text });
    if (isProblem(answer)) return tellProblem(answer.error);
    const [only, other] = answer.choices;
    if (only && !other && answer.warning === null) await add(only.pattern);
    else setSuggestion(answer);
  }

  return (
    <Form id="new-rule" class="toolbar" onSubmit={submit}>
      <Select id="rule-action" aria-label="Action" options={ACTIONS} value={action} onValue={setAction} />
      <Input
        id="rule-pattern"
        aria-label="Site"
        placeholder="example.com"
        inputMode="url"
        required
        value={text}
        onValue={type}
      />
      <Select id="rule-for" aria-label="How long" options={TIMES} value={time} onValue={setTime} />
      <Select
        id="rule-profile"
        aria-label="For whom"
        hidden={profiles.length === 0}
        options={profileOptions(profiles)}
        value={profile}
        onValue={setProfile}
      />
      <Submit>Add</Submit>
      {suggestion && <Choices suggestion={suggestion} verb={VERBS[action]} onChoose={add} />}
    </Form>
  );
}
