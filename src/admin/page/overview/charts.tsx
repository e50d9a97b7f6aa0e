import type { VNode } from 'preact';
import { Card } from '../components/card.js';
import { bytes, count, counted } from '../format.js';
import type { Period } from '../state/period.js';
import { Chart, type ChartOptions } from './chart.js';

const REQUESTS: ChartOptions = {
  id: 'requests',
  label: 'Requests',
  shape: 'bars',
  format: count,
  leastScale: 10,
  series: (['allowed', 'blocked', 'failed'] as const).map((name) => ({
    name,
    tone: name,
    amount: (tally) => tally[name],
  })),
};

const THROUGHPUT: ChartOptions = {
  id: 'throughput',
  label: 'Throughput',
  shape: 'areas',
  format: bytes,
  leastScale: 1000,
  series: [
    { name: 'received', tone: 'down', amount: ({ bytesDown }) => bytesDown },
    { name: 'sent', tone: 'up', amount: ({ bytesUp }) => bytesUp },
  ],
};

export function Charts({ period }: { period: Period }): VNode {
  const queries = period.tallies.reduce((sum, tally) => sum + (tally.queries ?? 0), 0);
  const unit = `per ${period.unit}${queries > 0 ? ` · ${counted(queries, 'DNS query', 'DNS queries')} in all` : ''}`;
  return (
    <div class="pair" key={period.name}>
      <Card
        title={
          <>
            Requests <small>{unit}</small>
          </>
        }
      >
        <Chart options={REQUESTS} period={period} />
      </Card>
      <Card title="Throughput" folds>
        <Chart options={THROUGHPUT} period={period} />
      </Card>
    </div>
  );
}
