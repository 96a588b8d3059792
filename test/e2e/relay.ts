import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A TCP relay on loopback, which lasts for one test. */
export async function startRelay(host: string, port: number) {
  const sockets = new Set<Socket>();
  const silent = new WeakSet<Socket>();

  function forward(from: Socket, to: Socket) {
    sockets.add(from);
    from.on('error', () => undefined);
    from.on('data', (data) => silent.has(from) || to.write(data));
    from.on('close', () => silent.has(from) || to.destroy());
  }

  const server = createServer((client) => {
    const upstream = connect(port, host);
    forward(client, upstream);
    forward(upstream, client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const reset = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => {
    reset();
    server.close();
  });

  return {
    port: (server.address() as AddressInfo).port,
    reset,
    /** The connections that are open stay open and carry nothing more. New ones work. */
    silence: () => sockets.forEach((socket) => silent.add(socket)),
  };
}
