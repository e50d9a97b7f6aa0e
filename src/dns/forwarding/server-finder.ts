/** Looks up the private servers that are given by name. Through the router, that look-up may come back to us. */
import type { Addresses, Resolver } from '../resolver.js';

export class ServerFinder {
  private readonly unfound = new Map<string, 'under way' | 'failed'>();

  constructor(private readonly bootstrap: Resolver) {}

  readonly resolve = async (name: string): Promise<Addresses> => {
    this.unfound.set(name, 'under way');
    try {
      const addresses = await this.bootstrap(name);
      this.unfound.delete(name);
      return addresses;
    } catch (error) {
      this.unfound.set(name, 'failed');
      throw error;
    }
  };

  /** A server whose address is not known. */
  get missing(): string | undefined {
    return [...this.unfound.keys()][0];
  }

  /** Whether a question about this name would wait for itself. A search domain may have been added to it. */
  isLookingFor(name: string): boolean {
    for (const [server, state] of this.unfound)
      if (state === 'under way' && `${name}.`.startsWith(`${server}.`)) return true;
    return false;
  }
}
