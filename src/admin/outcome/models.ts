/** The proxy as it is now, or will be once some of the page's rules have ended. With workers, this process has no router of its own to ask. */
import { settingsAt } from '../../config/edits.js';
import { describeUnknownUser, isLeftToService } from '../../config/groups/access.js';
import type { Addresses, Resolver } from '../../dns/resolver.js';
import { ProxyError } from '../../net/proxy-error.js';
import { modelOf, type ProxyModel } from '../../routing/model.js';
import type { ConfigView, DaemonView } from '../daemon-view.js';

/** A button waits for the answer. */
const LOOKUP_MS = 2000;
/** The page asks again each second. */
const REMEMBER = { ms: 10_000, names: 1000 };
const MAX_MODELS = 32;

/** Asks once for all people, also for a name that fails. */
function remembering(resolver: Resolver): Resolver {
  const answers = new Map<string, Promise<Addresses>>();
  const ask = (name: string): Promise<Addresses> =>
    new Promise((resolve, reject) => {
      const giveUp = (): void =>
        reject(new ProxyError('host-unreachable', 'the name look-up takes too long'));
      const timer = setTimeout(giveUp, LOOKUP_MS).unref();
      Promise.resolve(resolver(name))
        .finally(() => clearTimeout(timer))
        .then(resolve, reject);
    });
  return (name) => {
    let answer = answers.get(name);
    if (answer) return answer;
    if (answers.size >= REMEMBER.names) answers.clear();
    answers.set(name, (answer = ask(name)));
    setTimeout(() => answers.delete(name), REMEMBER.ms).unref();
    return answer;
  };
}

interface Kept {
  readonly byEnded: Map<string, ProxyModel>;
  resolver?: Resolver;
}

export class Models {
  private readonly kept = new WeakMap<ConfigView, Kept>();

  constructor(private readonly daemon: Pick<DaemonView, 'config' | 'listeners'>) {}

  /** @param enforces The rules block also under `--report-only`, as they do for `leproxy explain`. */
  at(time: number | undefined, enforces = true): ProxyModel {
    const { current } = this.daemon.config;
    const { byEnded } = this.keptNow();
    const settings = settingsAt(current.settings, time);
    const key = `${settings['page-rules'].length} ${settings['paused-until']} ${enforces || !settings['report-only']}`;
    const model = byEnded.get(key) ?? {
      ...modelOf(
        { ...current, settings },
        this.daemon.listeners,
        (name) => describeUnknownUser(current, name),
        enforces,
      ),
      mayHaveGroups: (name: string) => isLeftToService(current, name),
    };
    if (byEnded.size === MAX_MODELS && !byEnded.has(key)) byEnded.clear();
    byEnded.set(key, model);
    return model;
  }

  /** The same, but it looks every name up, as a dial does. */
  lookingUpAt(time: number | undefined, enforces: boolean): ProxyModel {
    const lookUpEvery = (this.keptNow().resolver ??= remembering(this.at(undefined).upstreams.resolver));
    return { ...this.at(time, enforces), lookUpEvery };
  }

  private keptNow(): Kept {
    const { current } = this.daemon.config;
    const kept = this.kept.get(current) ?? { byEnded: new Map() };
    this.kept.set(current, kept);
    return kept;
  }
}
