/**
 * The proofs of admission. They exist only for the compiler: a dial needs an `Admitted`, only admit-request.ts makes
 * one, and that needs an `AdmittedClient`, which only admission.ts makes. So a handler cannot skip a step.
 */
import type { Client } from '../net/client.js';
import type { Asker } from '../routing/asker.js';

declare class ClientProof {
  private readonly clientProof: never;
}

declare class LimitsProof {
  private readonly limitsProof: never;
}

/** Its address and its login have passed. */
export interface AdmittedClient extends Client, ClientProof {}

/** Such a client, under its profiles and within its limits. */
export interface Admitted extends Asker, LimitsProof {
  readonly client: AdmittedClient;
}
