import { invalid } from '../../net/proxy-error.js';

/** A value of `--publish`. */
export interface Published {
  /** On the machine. With 0 the system picks one. */
  readonly port: number;
  /** The one that the command listens on. */
  readonly inner: number;
}

export function parsePublished(text: string): Published {
  const [, port, inner = port] = /^(\d+)(?::(\d+))?$/.exec(text) ?? [];
  if (port === undefined)
    throw invalid(
      "it must read PORT or PORT:INNER, such as 3000 or 8080:3000; the address is always the machine's loopback",
    );
  if (Number(port) > 65535 || Number(inner) > 65535 || Number(inner) === 0)
    throw invalid('a port must be 1 to 65535');
  return { port: Number(port), inner: Number(inner) };
}
