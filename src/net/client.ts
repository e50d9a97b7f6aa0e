/** Who connected to the proxy. */
export interface Client {
  /** Its IP address; none on a Unix socket. */
  readonly address: string | undefined;
  /** Whether it came over loopback or a Unix socket. */
  readonly local: boolean;
  /** Set once its login is verified. */
  readonly user: string | undefined;
}
