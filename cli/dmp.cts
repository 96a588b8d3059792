#!/usr/bin/env node
// Name lookups share libuv's thread pool, so a few slow ones would delay every other ping.
// The pool is sized at first use, and loading an ES module uses it: hence this CommonJS file.
process.env.UV_THREADPOOL_SIZE ??= '64';

void import('./main.ts');
