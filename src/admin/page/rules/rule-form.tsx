import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Form, Input, Select, Submit } from '../components/form.js';
import { useStatus } from '../state/status.js';
import { addRule } from './actions.js';

const ACTIONS = Object.entries({ block: 'Block', allow: 'Allow' });
const TIMES = Object.entries({ '': 'Always', '1h': 'For an hour', '1d': 'For a day' });

export function RuleForm(): VNode {
  const { profiles } = useStatus();
  const [action, setAction] = useState('block');
  const [text, setText] = useState('');
  const [time, setTime] = useState('');
  const [profile, setProfile] = useState('');

  async function submit(): Promise<void> {
    // People paste what is in the address bar.
    const pattern = text.trim().replace(/^https?:\/\/([^/?#]*).*/i, '$1');
    const scope = { profile: profile || null, for: time || null };
    if (await addRule({ action: action === 'allow' ? 'allow' : 'block', pattern, ...scope })) setText('');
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
        onValue={setText}
      />
      <Select id="rule-for" aria-label="How long" options={TIMES} value={time} onValue={setTime} />
      <Select
        id="rule-profile"
        aria-label="For whom"
        hidden={profiles.length === 0}
        options={[['', 'Everyone'], ...profiles.map((name) => [name, name] as const)]}
        value={profile}
        onValue={setProfile}
      />
      <Submit>Add</Submit>
    </Form>
  );
}
