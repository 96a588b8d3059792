// Loaded into a node to show that a leak is found. Only a node that is probed leaks, and it does so
// by the clock, so that a busy machine sees as much.
import { Buffer } from 'node:buffer';
import { openSync } from 'node:fs';
import process from 'node:process';
import { setInterval } from 'node:timers';

const LEAKS_PER_SECOND = 10;
const kept = [];
let startedAt;

process.once('SIGUSR2', () => process.emitWarning('this node leaks'));
process.prependListener('SIGUSR2', () => {
  startedAt ??= process.uptime();
  while (kept.length < (process.uptime() - startedAt) * LEAKS_PER_SECOND) {
    kept.push(Buffer.alloc(512 * 1024, 1));
    openSync('/dev/null');
    setInterval(() => kept.length, 3_600_000);
  }
});
