/** `--check-sni`: holds a tunnel's TLS hello back until the rules have been asked about the name in it. */
import { Blocked } from '../routing/blocked.js';
import { Destination } from '../net/destination.js';
import { describeError, invalid } from '../net/proxy-error.js';
import { describeRule, type Rule } from '../rules/rule-set.js';
import { TlsHelloReader } from '../wire/tls-hello.js';
import type { Request } from './request.js';
import type { CheckedTunnel, HelloCheck } from './settings.js';

export interface SniOptions {
  readonly reportOnly: boolean;
  /** From the first byte of a hello to its last. */
  readonly timeout: number;
}

/** A tunnel is logged once, with the verdict. If both sides stay silent, it is logged as open after this long. */
const REPORT_AFTER_MS = 1500;
const UNREADABLE_HELLO: Rule = { action: 'block', text: '--check-sni', source: '--check-sni' };

export class SniCheck implements HelloCheck {
  /** None once the verdict is in. */
  private reader: TlsHelloReader | undefined = new TlsHelloReader();
  private bytesRead = 0;
  private deadline = Infinity;
  private reported = false;

  constructor(
    private readonly options: SniOptions,
    private readonly request: Request,
    private readonly connection: CheckedTunnel,
  ) {
    request.isOpen = true;
  }

  inspect(bytes: Buffer, ended: boolean): number {
    if (!this.reader) return this.connection.ended ? 0 : Infinity;
    const { destination } = this.request;
    let name;
    try {
      const hello = this.reader.push(this.bytesRead === 0 ? bytes : bytes.subarray(this.bytesRead));
      if (!hello && !ended) return this.waitForMore(bytes);
      // One byte alone does not make a stream TLS.
      if (!hello && bytes.length > 1) throw invalid('the TLS hello is cut short');
      if (hello?.serverName !== undefined && hello.serverName !== destination.host)
        name = Destination.of(hello.serverName, destination.port);
    } catch (error) {
      return this.decide(undefined, UNREADABLE_HELLO, describeError(error));
    }
    return this.decide(name, name && this.connection.settings.checkServerName?.(name, this.request));
  }

  tick(now: number): void {
    if (!this.reader) return;
    const { request } = this;
    if (now > this.deadline) this.decide(undefined, UNREADABLE_HELLO, 'the TLS hello took too long');
    else if (this.bytesRead === 0 && (request.bytesDown > 0 || request.durationMs > REPORT_AFTER_MS)) {
      this.reported = true;
      request.succeed();
    }
  }

  private waitForMore(bytes: Buffer): number {
    if (this.bytesRead === 0) this.deadline = performance.now() + this.options.timeout;
    this.bytesRead = bytes.length;
    return this.options.reportOnly ? bytes.length : 0;
  }

  /** Reports the tunnel, ends it if it is blocked, and gives the number of bytes that may pass. */
  private decide(name: Destination | undefined, rule: Rule | undefined, fault?: string): number {
    this.reader = undefined;
    if (this.reported && !rule) return Infinity;
    // A tunnel that is in the log already gets a second line.
    const request = this.reported ? this.request.again() : this.request;
    request.serverName = name;
    if (!rule || this.options.reportOnly) {
      request.succeed(rule && { destination: name ?? request.destination, rule: describeRule(rule) });
      return Infinity;
    }
    const error = new Blocked(rule);
    error.message += `, as ${fault ?? `its TLS hello names ${name?.host}`}`;
    request.isOpen = false;
    request.fail(error);
    this.connection.destroy();
    return 0;
  }
}
