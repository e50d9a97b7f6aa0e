import type { VNode } from 'preact';
import type { Tone } from '../components/text.js';

const HEIGHT = 100;

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** Both take the heights by tally and then by series, and draw one series. */
const SHAPES = {
  bars(heights: number[][], index: number): VNode {
    const bars = heights.map(
      (stack, x) => `M${x + 0.14} ${HEIGHT - sum(stack.slice(0, index))}h.72v${-(stack[index] ?? 0)}h-.72z`,
    );
    return <path class="bars" d={bars.join('')} />;
  },
  areas(heights: number[][], index: number): VNode {
    const points = heights.map((values, x) => `${x + 0.5} ${HEIGHT - (values[index] ?? 0)}`).join(' ');
    return (
      <>
        <path class="area" d={`M.5 ${HEIGHT} ${points}V${HEIGHT}z`} />
        <path class="line" d={`M${points}`} />
      </>
    );
  },
};

interface PlotProps {
  readonly shape: keyof typeof SHAPES;
  readonly tones: readonly Tone[];
  /** By tally, and then by series. */
  readonly values: readonly number[][];
  readonly top: number;
  readonly length: number;
  readonly picked: number | undefined;
}

export function Plot({ shape, tones, values, top, length, picked }: PlotProps): VNode {
  const heights = values.map((row) => row.map((value) => (HEIGHT * value) / top));
  return (
    <svg viewBox={`0 0 ${length} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
      <path class="gridlines" d={[0, 0.5, 1].map((at) => `M0 ${at * HEIGHT}H${length}`).join('')} />
      {picked !== undefined && <rect class="picked" x={picked} width={1} height={HEIGHT} />}
      {tones.map((tone, index) => (
        <g key={tone} class={tone}>
          {SHAPES[shape](heights, index)}
        </g>
      ))}
    </svg>
  );
}
