#!/usr/bin/env node
import '../dist/leproxy.cjs';
