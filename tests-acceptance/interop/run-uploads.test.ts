import { describe } from 'vitest';
import { testLastUploads } from '../support/last-uploads.js';

describe.each(['proxy', 'direct'] as const)('from inside the fence, on a %s connection,', (way) =>
  testLastUploads(way, []),
);
