#!/usr/bin/env node
import { createRequire } from 'module';

// An `import` would first scan the whole file for exports.
createRequire(import.meta.url)('../dist/leproxy.cjs');
