import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

// Below the kernel's ephemeral range, so that no outgoing connection takes the port meanwhile.
// Each worker has a block of its own, so that files running side by side do not collide.
const BLOCK = 700;
const first = 20_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 16) * BLOCK;
let offset = randomInt(BLOCK);

/** A loopback port for a process that must know it before it starts. */
export async function freePort(): Promise<number> {
  const port = first + (offset++ % BLOCK);
  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch {
    return freePort();
  }
  await once(server.close(), 'close');
  return port;
}
