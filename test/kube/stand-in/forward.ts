import { createSocket } from 'node:dgram';
import { connect, createServer } from 'node:net';
import type { SocketAddress } from '../../../protocol/address.ts';
import { log } from './settings.ts';

const REPLY_WAIT_MS = 5000;

export interface Forwarder {
  close(): void;
}

type Choose = () => SocketAddress | undefined;

/** Connections outlast the forwarder, as they outlast a rule of kube-proxy's. */
export function forwardTcp(from: SocketAddress, choose: Choose): Forwarder {
  const options = { allowHalfOpen: true, noDelay: true };
  const server = createServer(options, (client) => {
    const to = choose();
    if (!to) return void client.resetAndDestroy();
    const pod = connect({ ...options, host: to.address, port: to.port });
    client.on('error', () => pod.destroy());
    pod.on('error', () => client.destroy());
    client.pipe(pod).pipe(client);
  });
  server.on('error', (err) => log.error({ from, err }, 'cannot forward TCP'));
  return server.listen(from.port, from.address);
}

/** Each datagram gets a socket of its own and at most one reply, which is all that DNS needs. */
export function forwardUdp(from: SocketAddress, choose: Choose): Forwarder {
  let open = true;
  const server = createSocket('udp4', (query, client) => {
    const to = choose();
    if (!to) return;
    const pod = createSocket('udp4');
    const giveUp = setTimeout(() => pod.close(), REPLY_WAIT_MS);
    pod.on('error', (err) => log.warn({ to, err }, 'datagram lost'));
    pod.once('message', (reply) => {
      clearTimeout(giveUp);
      pod.close();
      if (open) server.send(reply, client.port, client.address);
    });
    pod.send(query, to.port, to.address);
  });
  server.on('error', (err) => log.error({ from, err }, 'cannot forward UDP'));
  server.bind(from.port, from.address);
  return {
    close() {
      open = false;
      server.close();
    },
  };
}
