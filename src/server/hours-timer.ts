import { sameProfiles } from '../rules/profiles.js';
import type { ConnectionOwner } from './connection.js';
import { afterTurn, recheckAll } from './recheck.js';

/** Rechecks a server's open connections when a profile's hours begin or end. */
export class HoursTimer {
  private withinHours: readonly string[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly server: Pick<ConnectionOwner, 'settings' | 'connections'>) {}

  /** Call it each time that the server gets new settings. */
  restart(): void {
    this.withinHours = this.server.settings.router.profiles?.withinHours() ?? [];
    this.schedule();
  }

  lookAtClock(): void {
    const withinHours = this.server.settings.router.profiles?.withinHours() ?? [];
    if (sameProfiles(withinHours, this.withinHours)) return;
    this.withinHours = withinHours;
    recheckAll(this.server.connections, afterTurn);
  }

  /** It looks every second, as a timer set for the next turn would not follow a suspend or a change of the clock. */
  private schedule(): void {
    clearTimeout(this.timer);
    if (!this.server.settings.router.profiles?.hasHours) return;
    const look = (): void => {
      this.lookAtClock();
      this.schedule();
    };
    this.timer = setTimeout(look, 1000 - (Date.now() % 1000)).unref();
  }
}
