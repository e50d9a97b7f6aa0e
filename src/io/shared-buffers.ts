/**
 * Every socket of the process reads into one buffer. That is safe because bytes leave it before the
 * read callback returns: the kernel takes them at once, or `keep` copies them.
 */

/** What one ordinary read takes. */
export const READ_BYTES = 64 * 1024;
/** What a read grows to while its receiver keeps up. */
export const BULK_READ_BYTES = 1024 * 1024;

export const readBuffer: Buffer = Buffer.allocUnsafeSlow(BULK_READ_BYTES);
export const readWindow: Buffer = readBuffer.subarray(0, READ_BYTES);
/** Joins a head or chunk framing to its payload, for one write. */
export const joinBuffer: Buffer = Buffer.allocUnsafeSlow(2 * READ_BYTES);

/** By length, up to that of a full packet. Making a view is a twelfth of the cost of relaying a small read. */
const smallViews = new Array<Buffer | undefined>(1500);

/** The start of the read buffer. */
export function bytesRead(length: number): Buffer {
  if (length >= smallViews.length) return readBuffer.subarray(0, length);
  return (smallViews[length] ??= readBuffer.subarray(0, length));
}

/** Bytes in all write queues. */
export const backlog = { bytes: 0 };

/** The same bytes in memory that stays valid. */
export function keep(bytes: Buffer): Buffer {
  const borrowed = bytes.buffer === readBuffer.buffer || bytes.buffer === joinBuffer.buffer;
  return borrowed ? Buffer.from(bytes) : bytes;
}
