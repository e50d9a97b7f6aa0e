import type { Client } from '../net/client.js';
import type { ListenerPort } from '../net/listener.js';
import { NO_PROFILES, type Profiles } from '../rules/profiles.js';

/** It exists only for the compiler, which then takes no object literal for an `Asker`. */
declare class Sealed {
  private readonly sealed: never;
}

/** Who asks for a destination. Admission makes one for a client, and `notAdmitted` for a tool. */
export interface Asker extends Sealed {
  readonly client: Client;
  /** The port that the client came in on. */
  readonly listener: ListenerPort;
  /** The names of the profiles in force for it. */
  readonly profiles: readonly string[];
}

/** The proxy itself, as when it downloads a list. */
const NO_CLIENT: Client = { address: undefined, local: true, user: undefined };

/** For a question about a client that may not exist, and for our own downloads. A server dials for no such asker. */
export function notAdmitted(
  client: Client = NO_CLIENT,
  listener: ListenerPort = null,
  profiles?: Profiles,
  time?: number,
): Asker {
  return { client, listener, profiles: profiles?.inForce(client, listener, time) ?? NO_PROFILES } as Asker;
}

/** The same asker, to learn what these profiles alone would do. */
export function underProfiles({ client, listener }: Asker, profiles: readonly string[]): Asker {
  return { client, listener, profiles } as Asker;
}
