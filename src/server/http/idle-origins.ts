import type { Outbound } from '../../connectors/connector.js';
import type { Channel } from '../../io/channel.js';
import type { Consumer } from '../../io/channel-reader.js';
import type { ServerSettings } from '../settings.js';

const MAX_IDLE_ORIGINS = 4;
const MAX_IDLE_MS = 60_000;

/** A connection for plain HTTP. While it is idle it is its own reader: any byte or close drops it. */
export class Origin implements Consumer {
  idleSince = 0;

  constructor(
    readonly outbound: Outbound,
    /** Only a request with the same key may use it again; the forwarder says what goes into one. */
    readonly key: string,
    /** The settings that let it through. */
    readonly settings: ServerSettings,
  ) {}

  get channel(): Channel {
    return this.outbound.channel;
  }

  /** Whether a request on it gets our login or extra fields for an upstream. */
  get addsSecrets(): boolean {
    return (this.outbound.httpUpstream?.secretFields.length ?? 0) > 0;
  }

  data(): void {
    this.channel.destroy();
  }

  end(): void {
    this.channel.destroy();
  }
}

/** The idle origin connections of one client connection. The streams of an HTTP/2 session share them. */
export class IdleOrigins {
  private idle: Origin[] = [];

  constructor(private readonly size = MAX_IDLE_ORIGINS) {}

  /** After a reload nothing is reused, so that every request meets the new rules and routes. */
  take(key: string, settings: ServerSettings, reflected: boolean): Origin | undefined {
    const index = this.idle.findIndex((origin) => origin.key === key && !(reflected && origin.addsSecrets));
    const [origin] = index < 0 ? [] : this.idle.splice(index, 1);
    if (!origin || origin.channel.closed) return undefined;
    if (origin.settings !== settings || origin.outbound.isCurrent?.() === false)
      return void origin.channel.destroy();
    origin.channel.reader.detach();
    return origin;
  }

  put(origin: Origin): void {
    origin.idleSince = performance.now();
    origin.channel.reader.attach(origin);
    if (this.idle.push(origin) > this.size) this.idle.shift()?.channel.destroy();
  }

  closeOlderThan(ms: number = MAX_IDLE_MS): void {
    const now = performance.now();
    for (const { channel, idleSince } of this.idle) if (now - idleSince >= ms) channel.destroy();
    this.idle = this.idle.filter(({ channel }) => !channel.closed);
  }
}
