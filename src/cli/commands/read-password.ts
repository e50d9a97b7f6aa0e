import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { UsageError } from '../../net/usage-error.js';

const MAX_INPUT_BYTES = 4096;

async function firstLineOfInput(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.includes('\n') || bytes.length > MAX_INPUT_BYTES) break;
  }
  return new TextDecoder().decode(bytes).replace(/[\r\n].*/s, '');
}

async function promptTwice(): Promise<string> {
  // Readline edits the line as usual, and echoes it to nowhere.
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: nowhere, terminal: true, historySize: 0 });
  const lines = terminal[Symbol.asyncIterator]();
  const ask = async (prompt: string): Promise<string> => {
    process.stderr.write(prompt);
    const line = await lines.next();
    process.stderr.write('\n');
    if (line.done) throw new UsageError('no password was given');
    return line.value;
  };
  try {
    const password = await ask('New password: ');
    if (password !== (await ask('Once more: '))) throw new UsageError('the two passwords differ');
    return password;
  } finally {
    terminal.close();
  }
}

export function readPassword(): Promise<string> {
  return process.stdin.isTTY ? promptTwice() : firstLineOfInput();
}
