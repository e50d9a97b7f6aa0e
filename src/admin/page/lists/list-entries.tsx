import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { ListDetails, ListRow } from '../../list-rows.js';
import { withQuery } from '../api.js';
import { Dialog } from '../components/dialog.js';
import { FormError, TextField } from '../components/form.js';
import { Muted } from '../components/text.js';
import { count, counted } from '../format.js';
import { useFetch } from '../state/use-fetch.js';
import { pathOf } from './actions.js';
import { titleOf } from './well-known.js';

/** A search reads the whole list, so it waits for a pause in the typing. */
const TYPING_MS = 200;

type Line = ListDetails['matches'][number] & { readonly reason?: string };

const Lines = ({ label, lines }: { label: string; lines: readonly Line[] }): VNode => (
  <ul class="lines" tabIndex={0} aria-label={label}>
    {lines.map(({ line, text, reason }, index) => (
      <li key={index}>
        <Muted>{line}</Muted>
        <span>
          <code>{text}</code> {reason && <Muted>{reason}</Muted>}
        </span>
      </li>
    ))}
  </ul>
);

function summaryOf({ matches, hasMore, entries }: ListDetails, isSearch: boolean): string {
  const size = counted(entries ?? 0, 'entry', 'entries');
  if (hasMore) return `The first ${matches.length}${isSearch ? ' matches' : ''} of ${size}, by line`;
  return isSearch ? `${counted(matches.length, 'match', 'matches')} among ${size}` : `${size}, by line`;
}

function Skipped({ skipped, skippedLines }: ListDetails): VNode | null {
  if (!skipped) return null;
  return (
    <>
      <h3>
        {counted(skipped, 'line')} skipped
        {skipped > skippedLines.length && `, of which ${count(skippedLines.length)} are shown`}
      </h3>
      <Lines label="Skipped lines" lines={skippedLines} />
    </>
  );
}

export function ListEntries({ list, onClose }: { list: ListRow; onClose: () => void }): VNode {
  const [typed, setTyped] = useState('');
  const [search, setSearch] = useState('');
  useEffect(() => {
    const timer = setTimeout(() => setSearch(typed.trim()), TYPING_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  const { data, previous, error } = useFetch<ListDetails>(withQuery(pathOf(list), { search }));
  const details = data ?? previous;
  return (
    <Dialog id="list-entries" title={titleOf(list)} onClose={onClose}>
      <TextField label="Search the entries" type="search" value={typed} onValue={setTyped} />
      <FormError>{error}</FormError>
      <p class="hint" role="status">
        {data ? summaryOf(data, search !== '') : 'Searching'}
      </p>
      {details && <Lines label="Entries" lines={details.matches} />}
      {details && <Skipped {...details} />}
    </Dialog>
  );
}
