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
  let isCut = false;
  const server = createServer((client) => {
    if (isCut) return void client.destroy();
    const target = connect(targetPort, '127.0.0.1');
    for (const [from, to] of [
      [client, target],
      [target, client],
    ]) {
      sockets.add(from);
      from.on('error', () => undefined).pipe(to);
      from.on('close', () => {
        sockets.delete(from);
        to.destroy();
      });
    }
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');

  function cut() {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  }
  onTestFinished(() => {
    cut();
    server.close();
  });
  return { port, cut, mend: () => void (isCut = false) };
}
