// libtorrent's DHT nodes, as storers that share no code with ours. `prepare` installs them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

const CACHE = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
const VENV = join(CACHE, 'dmp-operator/libtorrent/2.1.1');

export function missingLibtorrent() {
  if (existsSync(join(VENV, 'installed'))) return undefined;
  return 'libtorrent is not installed; test/support/prepare installs it';
}

/** Gives the router's `host:port`. The nodes stop when the test ends. */
export async function startLibtorrentDht(count: number) {
  const args = [join(import.meta.dirname, 'libtorrent-dht.py'), String(count)];
  const child = spawn(join(VENV, 'bin/python'), args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  const failed = exited.then(() => Promise.reject(new Error('libtorrent did not start')));
  const [port] = await Promise.race([once(child.stdout, 'data'), failed]);
  return `127.0.0.1:${Number(String(port))}`;
}
