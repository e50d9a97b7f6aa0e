/** `/api/explain` */
import { settingsAt } from '../config/edits.js';
import { isUnknownUser } from '../config/groups/access.js';
import { explainWithRemedy } from '../routing/explain.js';
import {
  type Circumstances,
  parseCircumstances,
  parseDestination,
  parseSubject,
} from '../routing/explain-input.js';
import type { Explanation } from '../routing/explanation.js';
import { isNameServerPort, modelOf, type ProxyModel } from '../routing/model.js';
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
      parseCircumstances(
        { user, client, at, listener },
        config.current.settings.timezone,
        '',
        config.current.settings.devices,
      );
    const [first = read(undefined), ...others] = [...new Set(query.getAll('listener'))]
      .slice(0, MAX_LISTENERS)
      .map(read);
    const [model, text] = [modelAt(first.time), query.get('destination') ?? ''];
    const ask = async (circumstances: Circumstances): Promise<Explanation> => {
      const subject = parseSubject(model, text, circumstances);
      const [explanation, remedy] = await explainWithRemedy(model, subject, circumstances);
      return query.has('remedy') ? { ...explanation, remedy } : explanation;
    };
    const all = [first, ...others];
    const onProxy = all.filter(({ listener }) => !isNameServerPort(model, listener));
    // No device asks the name server about an address.
    const [main = first, ...rest] = onProxy.length > 0 && parseDestination(text).address ? onProxy : all;
    const answer = await ask(main);
    for (const circumstances of answer.decision === 'allowed' ? rest : []) {
      const other = await ask(circumstances);
      if (other.decision === 'blocked') return other;
    }
    return answer;
  };
}
