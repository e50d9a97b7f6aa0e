import type { VNode } from 'preact';
import { type Period, pickedDays } from '../state/period.js';
import { useStore } from '../state/store.js';
import { Button } from './button.js';

const DAYS = { Hour: 0, Day: 1, Week: 7, Month: 30 };

export function PeriodPicker({ period }: { period: Period }): VNode {
  const picked = useStore(pickedDays);
  return (
    <div id="periods" class="toolbar choices">
      <h2>
        Traffic <small id="period">{period.name}</small>
      </h2>
      {Object.entries(DAYS).map(([name, days]) => (
        <Button
          key={name}
          data-days={days}
          aria-pressed={days === picked}
          onPress={() => pickedDays.set(days)}
        >
          {name}
        </Button>
      ))}
    </div>
  );
}
