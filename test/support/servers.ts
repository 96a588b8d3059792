// Listeners of the tests' own, on loopback. Each closes when its test ends.
import { once } from 'node:events';
import { createServer as createHttpServer, type RequestListener } from 'node:http';
import { connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { freePort } from './ports.ts';

export async function httpServer(handle: RequestListener = (_, response) => response.end('{}')) {
  const requests = [];
  const server = createHttpServer((request, response) => {
    requests.push(request);
    handle(request, response);
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
  });
  return { port, url: `http://127.0.0.1:${port}`, requests };
}

/** A path to a TCP port that a test can cut. */
export async function link(targetPort: number) {
  const sockets = new Set<Socket>();
  let state: 'open' | 'cut' | 'silent' = 'open';
  let bytes = 0;
  const server = createServer((client) => {
    if (state === 'cut') return void client.destroy();
    if (state === 'silent') return void sockets.add(client.on('error', () => undefined));
    const target = connect(targetPort, '127.0.0.1');
    for (const [from, to] of [
      [client, target],
      [target, client],
    ]) {
      sockets.add(from);
      from.on('error', () => undefined).pipe(to);
      from.on('data', ({ length }) => (bytes += length));
      from.on('close', () => {
        sockets.delete(from);
        if (state !== 'silent') to.destroy();
      });
    }
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');

  function cut() {
    state = 'cut';
    for (const socket of sockets) socket.destroy();
  }
  /** Carries nothing more, and tells neither end. */
  function silence() {
    state = 'silent';
    for (const socket of sockets) socket.unpipe().pause();
  }
  onTestFinished(() => {
    cut();
    server.close();
  });
  return { port, cut, silence, bytesCarried: () => bytes, mend: () => void (state = 'open') };
}
