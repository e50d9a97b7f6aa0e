import type { VNode } from 'preact';
import type { WaysIn } from '../../ways-in.js';
import { withQuery } from '../api.js';
import { Card } from '../components/card.js';
import { Copyable } from '../components/copyable.js';
import { QrImage, type QrPath } from '../components/qr-code.js';
import { Facts } from '../components/text.js';
import { useStatus } from '../state/status.js';
import { useFetch } from '../state/use-fetch.js';
import { hintFor, pacUrlOf, rowsFor } from './ways-to-connect.js';

const REFRESH_MS = 5000;

function QrCode({ text }: { text: string }): VNode {
  const { data } = useFetch<QrPath>(withQuery('api/qr', { text }));
  return <div>{data && <QrImage code={data} of={text} />}</div>;
}

export function Connect(): VNode | null {
  const setup = useStatus();
  const { data: ways } = useFetch<WaysIn>(setup.listen && 'api/connect', REFRESH_MS);
  if (!ways) return null;
  const [proxy] = ways.proxies;
  return (
    <Card title="Connect a device">
      <div class="with-qr">
        <Facts
          id="connect"
          rows={rowsFor(ways, setup).map(([label, text]) => [label, <Copyable label={label} text={text} />])}
        />
        {proxy?.isShared && <QrCode text={pacUrlOf(proxy, setup)} />}
      </div>
      <p id="connect-hint" class="hint">
        {hintFor(ways, setup)}
      </p>
    </Card>
  );
}
