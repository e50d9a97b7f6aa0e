import { ProxyError } from '../net/proxy-error.js';

const MAX_NAMED_CAUSES = 5;

/** One error for several. What was learnt of the destination decides its kind; `cause.errors` keeps them all. */
export function allFailed(errors: readonly ProxyError[]): ProxyError {
  const telling =
    errors.find(({ side }) => side === 'destination') ??
    errors.find(({ side }) => side === 'unknown') ??
    errors[0];
  const messages = [...new Set(errors.map(({ message }) => message))].slice(0, MAX_NAMED_CAUSES);
  return new ProxyError(telling?.kind ?? 'failed', messages.join('; '), {
    side: telling?.side,
    cause: new AggregateError(errors),
  });
}
