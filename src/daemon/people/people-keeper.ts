import type { Settings } from '../../config/settings.js';
import type { Limiter } from '../../limits/limiter.js';
import { ignore } from '../../net/ignore.js';
import type { Server } from '../../server/server.js';
import type { Parts } from '../server-settings.js';
import type { ProxyOptions } from '../data-plane.js';
import { limitsByScope } from './profiles.js';
import type { Rechecker } from '../../server/hours-timer.js';

type PeopleSettings = Pick<
  Settings,
  'profiles' | 'rate' | 'quota' | 'client-connections' | 'recheck-tunnels'
>;

/** What a serving process keeps across reloads for profiles and limits. Each part is loaded when first needed. */
export class PeopleKeeper {
  limiter: Limiter | undefined;
  private rechecker: Rechecker | undefined;

  constructor(private readonly joinLedger: ProxyOptions['joinLedger']) {}

  /** Gives the limiter, if these settings have limits. */
  async prepare(settings: PeopleSettings): Promise<Limiter | undefined> {
    const hasLimits = limitsByScope(settings).size > 0;
    if (hasLimits) this.limiter ??= new (await import('../../limits/limiter.js')).Limiter(this.joinLedger);
    if (hasLimits || settings.profiles.length > 0 || settings['recheck-tunnels'])
      this.rechecker ??= new (await import('../../server/hours-timer.js')).Rechecker();
    return hasLimits ? this.limiter : undefined;
  }

  /** Puts prepared settings in force, also for the connections that are open. */
  swap(server: Server, parts: Parts, settings: PeopleSettings): void {
    // A turn of the hours that is due must not get lost in the reload.
    this.rechecker?.lookAtClock();
    server.settings = parts.server;
    this.limiter?.configure(limitsByScope(settings));
    this.rechecker?.apply(parts, server.connections, settings['recheck-tunnels']);
  }

  /** Tells the ledger what has been used. */
  async flush(): Promise<void> {
    await this.limiter?.flush().catch(ignore);
  }
}
