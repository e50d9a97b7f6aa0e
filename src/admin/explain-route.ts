/** `/api/explain` */
import { settingsAt } from '../config/edits.js';
import { isUnknownUser } from '../config/groups/access.js';
import { explain } from '../routing/explain.js';
import { type Circumstances, parseCircumstances, parseDestination } from '../routing/explain-input.js';
import type { Explanation } from '../routing/explanation.js';
import { modelOf, type ProxyModel } from '../routing/model.js';
import type { ConfigView, DaemonView } from './daemon-view.js';

/** More than a proxy has listeners, and a bound on the work for one request. */
const MAX_LISTENERS = 64;

export function createExplainRoute({
  config,
  listeners,
}: DaemonView): (query: URLSearchParams) => Promise<Explanation> {
  // With workers, this process has no router of its own to ask.
  const models = new WeakMap<ConfigView, ProxyModel>();

  function modelAt(time: number | undefined): ProxyModel {
    const { current } = config;
    const then = time === undefined ? current : { ...current, settings: settingsAt(current.settings, time) };
    const model = models.get(then) ?? modelOf(then, listeners, (name) => isUnknownUser(then, name));
    models.set(then, model);
    return model;
  }

  // A device may use several listeners. Then the answer is for the first one on which it is blocked.
  return async (query) => {
    const [user, client, at] = ['user', 'client', 'at'].map((name) => query.get(name) ?? undefined);
    const read = (listener: string | undefined): Circumstances =>
      parseCircumstances({ user, client, at, listener }, config.current.settings.timezone, '');
    const [first = read(undefined), ...others] = [...new Set(query.getAll('listener'))]
      .slice(0, MAX_LISTENERS)
      .map(read);
    const [model, destination] = [modelAt(first.time), parseDestination(query.get('destination') ?? '')];
    const answer = await explain(model, destination, first);
    for (const circumstances of answer.decision === 'allowed' ? others : []) {
      const other = await explain(model, destination, circumstances);
      if (other.decision === 'blocked') return other;
    }
    return answer;
  };
}
