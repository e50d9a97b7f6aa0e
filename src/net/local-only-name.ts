const LOCAL_ONLY = /(?:^|\.)(?:localhost[46]?(?:\.localdomain[46]?)?|ip6-localhost|ip6-loopback)\.?$/i;

/** Whether every machine takes the name for its own, by RFC 6761 or by the usual /etc/hosts. */
export function isLocalOnlyName(name: string): boolean {
  return LOCAL_ONLY.test(name);
}
