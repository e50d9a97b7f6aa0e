/** `/api/explain` */
import { explainWithRemedy } from '../routing/explain.js';
import {
  type Circumstances,
  parseCircumstances,
  parseDestination,
  parseSubject,
} from '../routing/explain-input.js';
import type { Explanation } from '../routing/explanation.js';
import { isNameServerPort } from '../routing/model.js';
import type { DaemonView } from './daemon-view.js';
import type { Models } from './outcome/models.js';
import type { CheckedSite } from './outcome/outcome.js';
import type { Outcomes } from './outcome/outcomes.js';
import type { Reading, Route } from './routes.js';

/** More than a proxy has listeners, and a bound on the work for one request. */
const MAX_LISTENERS = 64;

export function explainRoute({ config, logins }: DaemonView, models: Models, outcomes: Outcomes): Route {
  // A device may use several listeners. Then the answer is for the first one on which it is blocked.
  async function explain({ query }: Reading): Promise<Explanation | CheckedSite> {
    const [user, client, at] = ['user', 'client', 'at'].map((name) => query.get(name) ?? undefined);
    const group = query.has('group') ? query.getAll('group') : logins.groupsOf(user);
    const read = (listener: string | undefined): Circumstances =>
      parseCircumstances(
        { user, group, client, at, listener },
        config.current.settings.timezone,
        '',
        config.current.settings.devices,
      );
    const [first = read(undefined), ...others] = [...new Set(query.getAll('listener'))]
      .slice(0, MAX_LISTENERS)
      .map(read);
    const model = query.has('outcome') ? models.lookingUpAt(first.time, true) : models.at(first.time);
    const text = query.get('destination') ?? '';
    const ask = async (circumstances: Circumstances): Promise<Explanation | CheckedSite> => {
      const subject = parseSubject(model, text, circumstances);
      const [explanation, remedy] = await explainWithRemedy(model, subject, circumstances);
      const outcome = query.has('outcome') && { outcome: await outcomes.ofSite(subject, circumstances) };
      return { ...explanation, ...(query.has('remedy') && { remedy }), ...outcome };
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
  }
  return { method: 'GET', path: '/api/explain', read: explain };
}
