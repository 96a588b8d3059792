import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { residentBytes } from './rig.ts';

export const MIB = 2 ** 20;

/** What Node takes to do nothing at all. */
export async function bareNodeBytes() {
  const child = spawn(process.execPath, ['-e', 'process.stdin.pipe(process.stdout)'], { env: {} });
  child.stdin.write('ready?');
  await once(child.stdout, 'data');
  const bytes = residentBytes(child.pid);
  child.stdin.end();
  await once(child, 'close');
  return bytes;
}
