import type { VNode } from 'preact';
import { withQuery } from '../api.js';
import { Card } from '../components/card.js';
import { Copyable } from '../components/copyable.js';
import { Facts } from '../components/text.js';
import { useStatus } from '../state/status.js';
import { useFetch } from '../state/use-fetch.js';
import { hintFor, nameServerRows, waysToConnect } from './ways-to-connect.js';

function QrCode({ text }: { text: string }): VNode {
  const { data } = useFetch<{ size: number; path: string }>(withQuery('api/qr', { text }));
  return (
    <div id="qr">
      {data && (
        <svg viewBox={`0 0 ${data.size} ${data.size}`} role="img" aria-label={`QR code of ${text}`}>
          <path d={data.path} />
        </svg>
      )}
    </div>
  );
}

export function Connect(): VNode | null {
  const setup = useStatus();
  if (setup.listen === null) return null;
  const ways = waysToConnect(setup);
  const rows = [...nameServerRows(setup), ...Object.entries(ways)];
  return (
    <Card title="Connect a device">
      <div class="with-qr">
        <Facts
          id="connect"
          rows={rows.map(([label, text]) => [label, <Copyable label={label} text={text} />])}
        />
        {setup.networkAddress !== null && ways['PAC URL'] && <QrCode text={ways['PAC URL']} />}
      </div>
      <p id="connect-hint" class="hint">
        {hintFor(setup)}
      </p>
    </Card>
  );
}
