import type { VNode } from 'preact';
import { Button } from '../components/button.js';
import { Input } from '../components/form.js';
import { Muted } from '../components/text.js';
import { useStatus } from '../state/status.js';
import { type DraftProps, toggled } from './draft.js';
import { Either, Tick } from './fields.js';
import { DAYS, NEW_SPAN, remarkOn, type SpanDraft } from './hours.js';

interface SpanProps {
  readonly span: SpanDraft;
  readonly number: number;
  readonly onChange: (span: SpanDraft) => void;
  /** None for the only one. */
  readonly onRemove: (() => void) | undefined;
}

function SpanFields({ span, number, onChange, onRemove }: SpanProps): VNode {
  const update = (changes: Partial<SpanDraft>): void => onChange({ ...span, ...changes, text: undefined });
  const step = span.from.length > 5 || span.to.length > 5 ? 1 : 60;
  return (
    <div class="span" role="group" aria-label={`Hours ${number}`}>
      <div class="ticks">
        {DAYS.map((name, day) => (
          <Tick
            key={name}
            label={name}
            checked={span.days.includes(day)}
            onChange={(isOn) => update({ days: toggled(span.days, day, isOn) })}
          >
            {name.slice(0, 3)}
          </Tick>
        ))}
      </div>
      <div class="buttons">
        <Input
          type="time"
          step={step}
          aria-label="From"
          value={span.from}
          onValue={(from) => update({ from })}
        />
        to
        <Input type="time" step={step} aria-label="To" value={span.to} onValue={(to) => update({ to })} />
        <Muted>{remarkOn(span)}</Muted>
        <Button onPress={() => onRemove?.()} disabled={!onRemove}>
          Remove
        </Button>
      </div>
    </div>
  );
}

export function HoursFields({ draft: { hasHours, spans }, update }: DraftProps): VNode {
  const { timezone } = useStatus();
  const otherDays = NEW_SPAN.days.filter((day) => !spans.some(({ days }) => days.includes(day)));
  const add = (): void =>
    update({ spans: [...spans, otherDays.length > 0 ? { ...NEW_SPAN, days: otherDays } : NEW_SPAN] });
  return (
    <fieldset>
      <legend>When</legend>
      <Either
        options={[
          [false, 'Always'],
          [true, 'At these hours'],
        ]}
        value={hasHours}
        onValue={(value) => update({ hasHours: value })}
      />
      {hasHours && (
        <>
          {spans.map((span, index) => (
            <SpanFields
              key={index}
              span={span}
              number={index + 1}
              onChange={(changed) => update({ spans: spans.with(index, changed) })}
              onRemove={spans.length > 1 ? () => update({ spans: spans.toSpliced(index, 1) }) : undefined}
            />
          ))}
          <div class="buttons">
            <Button onPress={add}>Add hours</Button>
            <p class="hint">
              A night belongs to the day on which it begins. Times are{' '}
              {timezone ? `in ${timezone.name}` : "the proxy's"}.
            </p>
          </div>
        </>
      )}
    </fieldset>
  );
}
