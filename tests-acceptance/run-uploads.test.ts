import { describe } from 'vitest';
import { testLastUploads } from './support/last-uploads.js';

// Only Linux tells what the kernel has yet to send.
describe.runIf(process.platform === 'linux')("through the proxy's port,", () =>
  testLastUploads('proxy', ['--no-isolation']),
);
