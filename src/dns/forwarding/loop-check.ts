/** Finds out whether one server passes our questions back to us, as a router may. A healthy one is sent no probe. */
import { isLoopback, parseSystemAddress } from '../../net/address.js';
import { ignore } from '../../net/ignore.js';
import { settledWithin } from '../../net/settled-within.js';
import type { Reply } from '../message.js';
import { reasonOf, toQueryError } from '../query-failed.js';
import type { Probe } from './probes.js';

const PROBE_EVERY_MS = 60_000;
const PROOF_LASTS_MS = 300_000;
/** A server on our network says what it knows well within this. */
const NEARBY_MS = 500;

/** A question under way. */
export interface Flight {
  /** The addresses of the clients that wait for it. */
  readonly askers: Set<string>;
  /** For each equal question that has come meanwhile: answers it at once, if it is our own, and says whether it was. */
  readonly joined: (() => boolean)[];
  /** That of the server which has the question now. */
  at?: LoopCheck;
}

export interface LoopOptions {
  readonly host: string;
  /** For a server of `--local-dns`, of which it is normal to pass on the names that it does not know. */
  readonly isLocal: boolean;
  /** A question may then come back to another process. */
  readonly hasWorkers: boolean;
  readonly createProbe: () => Probe;
  readonly send: (probe: Probe) => Promise<Reply>;
  readonly onLoop: () => void;
}

export class LoopCheck {
  /** Where our questions come back from, which need not be the address that they went to. */
  private proof: { source: string; at: number } | undefined;
  private lastProbe = { at: -Infinity, done: Promise.resolve() };

  constructor(private readonly options: LoopOptions) {}

  get isProven(): boolean {
    return this.source !== undefined;
  }

  leadsBackFrom(address: string): boolean {
    return address === this.source;
  }

  /** Waits for the reply, or until it is clear that the server itself waits for ours. Says whether it does. */
  async isStuck(reply: Promise<Reply>, flight: Flight): Promise<boolean> {
    flight.at = this;
    let failure = 'ETIMEOUT' as string | undefined;
    const settled = reply.then(
      (each) => (failure = each.failure),
      (error: unknown) => (failure = reasonOf(toQueryError(error))),
    );
    await (this.options.isLocal || this.hasComeBack(flight) ? settledWithin(NEARBY_MS, [settled]) : settled);
    const isTroubled = (): boolean => failure === 'ETIMEOUT' || failure === 'ESERVFAIL';
    if (!isTroubled()) return false;
    if (flight.joined.length > 0 || (failure === 'ETIMEOUT' && this.mayLoopUnseen(flight)))
      await this.probe();
    // A router that has our answer can give its own, and it may know the name for another type.
    if (this.options.isLocal && flight.joined.filter((answerIfOurs) => answerIfOurs()).length > 0)
      await settledWithin(NEARBY_MS, [settled]);
    return isTroubled() && this.hasComeBack(flight);
  }

  private get source(): string | undefined {
    const { proof } = this;
    return proof && performance.now() - proof.at < PROOF_LASTS_MS ? proof.source : undefined;
  }

  private hasComeBack({ askers }: Flight): boolean {
    const { source } = this;
    return source !== undefined && askers.has(source);
  }

  /** A server that has sent us a question may hold ours, as an equal one, and not send it back. */
  private mayLoopUnseen({ askers }: Flight): boolean {
    const { hasWorkers, host } = this.options;
    const address = parseSystemAddress(host);
    return hasWorkers || (address !== undefined && !isLoopback(address) && askers.has(address.text));
  }

  private probe(): Promise<void> {
    const now = performance.now();
    if (now - this.lastProbe.at >= PROBE_EVERY_MS)
      this.lastProbe = { at: now, done: settledWithin(NEARBY_MS, [this.sendProbe().catch(ignore)]) };
    return this.lastProbe.done;
  }

  private async sendProbe(): Promise<void> {
    const { createProbe, send, onLoop } = this.options;
    const probe = createProbe();
    const { response } = await send(probe);
    const source = response && probe.sourceIn(response);
    if (source !== undefined && !this.proof) onLoop();
    this.proof = source === undefined ? undefined : { source, at: performance.now() };
  }
}
