import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { scratchFile } from './scratch.ts';

/** Runs Unbound until the test ends, and gives a way to read its log. */
export async function runUnbound(config: string) {
  const child = spawn('unbound', ['-d', '-c', scratchFile(config)]);
  const exited = once(child, 'close');
  onTestFinished(async () => void (child.kill(), await exited));
  let log = '';
  child.stderr.on('data', (chunk) => (log += chunk));
  await expect.poll(() => log).toContain('start of service');
  return () => log;
}
