import { bulkReadSize, endBulkRead, isQuiet, waitForTurn } from './bulk-reads.js';
import type { ChannelReader } from './channel-reader.js';
import { readNow } from './descriptor.js';
import { beginOffer, endOffer } from './loans.js';
import { flushOutbox } from './outbox.js';
import { READ_BYTES, readBuffer, readWindow } from './shared-buffers.js';
import { type Splice, workingSplice } from './splice.js';

interface Source {
  readonly reader: ChannelReader;
  /** None once it is closed, when the number may be another socket's. */
  readonly descriptor: number | undefined;
}

/**
 * Reads a socket that has much waiting, straight from its descriptor. The bytes take the cheapest way that their receiver
 * allows: a buffer on loan, the kernel's pipe, or the shared buffer. The end of the stream is left for libuv to find.
 */
export class BulkReader {
  private size = READ_BYTES;
  private readonly readOn = (): void => this.read(0);

  constructor(
    private readonly source: Source,
    private readonly onError: (error: Error) => void,
  ) {}

  /**
   * Takes one turn. After a full read it takes the next without asking libuv, which saves three system calls.
   * @param first How many bytes libuv has put into `readWindow` already.
   */
  read(first: number): void {
    const { reader } = this.source;
    // Small exchanges must not wait for this, and spliced bytes must not overtake them.
    flushOutbox();
    const loanSize = reader.receiver?.loanSize() ?? 0;
    const size = bulkReadSize(loanSize || this.size);
    const splice = workingSplice();
    let length;
    if (loanSize > 0) length = this.readIntoLoan(first, size);
    // A splice drains a sender so fast that it may never pause, and its small answers would wait behind the bulk.
    else if (splice && isQuiet() && reader.bypass?.spliceTarget !== undefined)
      length = this.spliceOn(splice, first, size);
    else length = this.readInto(readBuffer, first, size);

    const readOn = length === size ? this.readOn : undefined;
    if (length === 0) reader.setYielding(false);
    else if (loanSize > 0) waitForTurn(reader, size, readOn);
    else this.size = endBulkRead(reader, length, readOn);
  }

  private readInto(buffer: Buffer, first: number, size: number): number {
    const { reader, descriptor } = this.source;
    let length = first;
    try {
      if (size > first && descriptor !== undefined)
        length += readNow(descriptor, buffer, first, size - first);
    } catch (error) {
      this.onError(error as Error);
    }
    if (length > 0) reader.receive(buffer.subarray(0, length));
    return length;
  }

  private readIntoLoan(first: number, size: number): number {
    const buffer = beginOffer();
    try {
      readWindow.copy(buffer, 0, 0, first);
      return this.readInto(buffer, first, size);
    } finally {
      endOffer();
    }
  }

  private spliceOn(splice: Splice, first: number, size: number): number {
    const { reader } = this.source;
    if (first > 0) reader.receive(readWindow);
    // That may have filled the receiver's socket, or closed either side.
    const receiver = reader.bypass;
    const [from, to] = [this.source.descriptor, receiver?.spliceTarget];
    if (!receiver || from === undefined || to === undefined || size === first) return first;
    const { sent, left } = splice(from, to, size - first);
    reader.count(sent);
    receiver.bytesWritten += sent;
    if (left > 0) reader.receive(readBuffer.subarray(0, left));
    // The splice may have swallowed a reset. Until a write has failed too, libuv would take that for a clean end.
    flushOutbox();
    return first + sent + left;
  }
}
