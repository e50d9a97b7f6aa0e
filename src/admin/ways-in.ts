/** The JSON of /api/connect. The page reads this file, so it imports nothing. */

export interface WayIn {
  /** A name, or an address without brackets. */
  readonly host: string;
  readonly port: number;
  /** Whether other devices can use it. */
  readonly isShared: boolean;
}

/** Where some of a kind are shared, those that only this machine can use are left out. */
export interface WaysIn {
  /** With the profiles that hold for whoever comes in on that port. */
  readonly proxies: readonly (WayIn & { readonly profiles: readonly string[] })[];
  /** The paths of the proxy's Unix sockets. */
  readonly sockets: readonly string[];
  readonly nameServers: readonly WayIn[];
}
