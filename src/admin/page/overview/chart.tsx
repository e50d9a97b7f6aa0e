/** A chart of a period. The pointer or the arrow keys pick a minute, hour or day, whose figures the legend then shows. */
import type { TargetedPointerEvent, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { TimedTally } from '../../../stats/status.js';
import { Nothing, type Tone } from '../components/text.js';
import { type Period, UNIT_MS } from '../state/period.js';
import { Plot, sum } from './plot.js';

interface Series {
  readonly tone: Tone;
  readonly name: string;
  readonly amount: (tally: TimedTally) => number;
}

export interface ChartOptions {
  readonly id: string;
  readonly label: string;
  readonly series: readonly Series[];
  /** Bars stack the amounts of each tally. Areas overlap, and show amounts a second. */
  readonly shape: 'bars' | 'areas';
  readonly format: (amount: number) => string;
  /** The top of the scale while there is less to show. */
  readonly leastScale: number;
}

interface ChartProps {
  readonly options: ChartOptions;
  readonly period: Period;
}

/** A rate is taken over at least this part of a minute, hour or day, so that its first moments make no peak. */
const SHORTEST_SAMPLE = 1 / 6;
const STEPS: Record<string, number | undefined> = {
  ArrowLeft: -1,
  ArrowDown: -1,
  ArrowRight: 1,
  ArrowUp: 1,
  Home: -Infinity,
  End: Infinity,
};

/** A round number at or above `value`, whose half is round too. */
function roundUp(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([1, 2, 3, 4, 6, 8].find((step) => step * unit >= value) ?? 10);
}

function valuesOf(tally: TimedTally, { options, period: { unit, now } }: ChartProps): number[] {
  const ms = Math.max(SHORTEST_SAMPLE * UNIT_MS[unit], Math.min(UNIT_MS[unit], now - tally.time));
  return options.series.map(({ amount }) =>
    options.shape === 'bars' ? amount(tally) : (1000 * amount(tally)) / ms,
  );
}

const formatValue = (value: number, { format, shape }: ChartOptions): string =>
  format(value) + (shape === 'areas' ? '/s' : '');

const figuresOf = (tally: TimedTally, chart: ChartProps): string[] =>
  valuesOf(tally, chart).map((value) => formatValue(value, chart.options));

/** The same values for a screen reader, which cannot see into the drawing. */
function ValueTable(chart: ChartProps): VNode | null {
  const { options, period } = chart;
  const busy = period.tallies.filter((tally) => options.series.some(({ amount }) => amount(tally) > 0));
  if (busy.length === 0) return null;
  return (
    <div class="unseen">
      <table>
        <caption>{`${options.label} ${period.name}, for each ${period.unit} with traffic`}</caption>
        <thead>
          <tr>
            {[period.unit, ...options.series.map(({ name }) => name)].map((name) => (
              <th key={name} scope="col">
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {busy.map((tally) => (
            <tr key={tally.time}>
              <th scope="row">{period.labelOf(tally.time)}</th>
              {figuresOf(tally, chart).map((figure) => (
                <td>{figure}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

const Axis = ({ name, labels }: { name: string; labels: readonly string[] }): VNode => (
  <div class={name}>
    {labels.map((label) => (
      <span>{label}</span>
    ))}
  </div>
);

export function Chart(chart: ChartProps): VNode {
  const { options, period } = chart;
  const { id, label, series, shape, format, leastScale } = options;
  const { length } = period.tallies;
  const [picked, setPicked] = useState<number>();
  const within = (index: number): number => Math.max(0, Math.min(length - 1, index));

  function point({ currentTarget, clientX }: TargetedPointerEvent<HTMLElement>): void {
    const plot = currentTarget.querySelector('svg')?.getBoundingClientRect();
    if (plot) setPicked(within(Math.floor(((clientX - plot.left) / plot.width) * length)));
  }

  const values = period.tallies
    .filter(({ time }) => time <= period.now)
    .map((tally) => valuesOf(tally, chart));
  const peak = Math.max(0, ...(shape === 'bars' ? values.map(sum) : values.flat()));
  const top = roundUp(Math.max(leastScale, peak));

  function step(event: KeyboardEvent): void {
    const by = STEPS[event.key];
    if (by === undefined) return;
    event.preventDefault();
    // The first press picks the present, not an hour of today that is still to come.
    setPicked(within(picked === undefined && Math.abs(by) === 1 ? values.length - 1 : (picked ?? 0) + by));
  }

  const tally = period.tallies[picked ?? -1];
  const when = tally ? period.labelOf(tally.time) : 'In all';
  const figures = tally
    ? figuresOf(tally, chart)
    : series.map(({ amount }) => format(sum(period.tallies.map(amount))));
  return (
    <>
      <div
        id={id}
        class="chart"
        role="slider"
        tabIndex={0}
        aria-label={`${label} ${period.name}`}
        aria-valuemin={0}
        aria-valuemax={length - 1}
        aria-valuenow={picked ?? length - 1}
        aria-valuetext={[when, ...series.map(({ name }, index) => `${figures[index]} ${name}`)].join(', ')}
        onPointerDown={point}
        onPointerMove={point}
        onPointerLeave={({ pointerType }) => pointerType === 'touch' || setPicked(undefined)}
        onBlur={() => setPicked(undefined)}
        onKeyDown={step}
      >
        <div class="legend">
          <span class="period">{when}</span>
          {series.map(({ tone, name }, index) => (
            <span key={name} class={`key ${tone}`}>
              <b>{figures[index]}</b> {name}
            </span>
          ))}
        </div>
        <Axis name="scale" labels={[formatValue(top, options), formatValue(top / 2, options), '0']} />
        <Plot
          {...{ shape, values, top, length, picked }}
          tones={peak > 0 ? series.map(({ tone }) => tone) : []}
        />
        <Axis name="times" labels={period.axis} />
        {peak === 0 && <Nothing>No traffic {period.name}</Nothing>}
      </div>
      <ValueTable {...chart} />
    </>
  );
}
