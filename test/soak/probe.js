// Loaded into a node before it starts. On SIGUSR2 it collects garbage, and prints what is left.
import { readdirSync } from 'node:fs';
import process from 'node:process';

process.on('SIGUSR2', () => {
  // Buffers that the first pass finds dead are counted until the second.
  globalThis.gc();
  globalThis.gc();
  const { rss, heapUsed, external } = process.memoryUsage();
  const { user, system } = process.cpuUsage();
  const vitals = {
    heapMiB: (heapUsed + external) / 2 ** 20,
    residentMiB: rss / 2 ** 20,
    descriptors: readdirSync('/proc/self/fd').length,
    handles: process.getActiveResourcesInfo().length,
    cpuSeconds: (user + system) / 1e6,
  };
  process.stdout.write(`${JSON.stringify(vitals)}\n`);
});
