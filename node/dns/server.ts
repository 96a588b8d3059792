import { createSocket, type RemoteInfo, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, isIPv6, type Socket } from 'node:net';
import { formatSocketAddress, type SocketAddress } from '../../protocol/address.ts';
import type { Logger } from '../log.ts';
import { frame, readFrames } from '../net/dns-frames.ts';
import { bindError, limitConnections, listen } from '../net/listen.ts';
import type { Responder } from './responder.ts';

const SETTING = 'DMP_DNS_PORT';
const CONNECTION_LIMITS = { total: 1024, perAddress: 128 };
/** The time in which a client must send each whole message, and take each reply. */
const MESSAGE_DEADLINE_MS = 10_000;

export interface DnsServerDeps {
  responder: Responder;
  log: Logger;
}

export interface Listener {
  address: SocketAddress;
  close(): Promise<void>;
}

/** Serves UDP and TCP on one address. Half of that is worse than none, so either failure is fatal. */
export async function serveDns(deps: DnsServerDeps, where: SocketAddress): Promise<Listener> {
  const connections = new Map<Socket, Promise<void>>();
  const tcp = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    connections.set(socket, serveConnection(deps, socket));
    socket.once('close', () => connections.delete(socket));
  });
  limitConnections(tcp, CONNECTION_LIMITS);
  const address = await listen(tcp, where, SETTING);

  const udp = createSocket(isIPv6(address.address) ? 'udp6' : 'udp4');
  try {
    await once(udp.bind(address.port, address.address), 'listening');
  } catch (error) {
    tcp.close();
    udp.close();
    throw bindError(`UDP ${formatSocketAddress(address)}`, SETTING, error);
  }
  const waiting = new Set<Promise<void>>();
  udp.on('message', (packet, from) => answerDatagram(deps, udp, waiting, packet, from));
  for (const server of [udp, tcp]) {
    server.on('error', (err: Error) => deps.log.warn({ err }, 'DNS socket error'));
  }

  return {
    address,
    async close() {
      tcp.close();
      udp.removeAllListeners('message');
      // Ending the input lets each connection finish the message in hand.
      for (const socket of connections.keys()) socket.pause().push(null);
      await Promise.all([...waiting, ...connections.values()]);
      await once(udp.close(), 'close');
    },
  };
}

function answerDatagram(
  { responder, log }: DnsServerDeps,
  udp: UdpSocket,
  waiting: Set<Promise<void>>,
  packet: Buffer,
  { address, port }: RemoteInfo,
): void {
  // Port 0 is forged, and cannot be sent to.
  if (port === 0) return;
  const report = (err: unknown): void => log.error({ err }, 'could not answer a DNS message');
  try {
    const reply = responder.respond(packet, address, 'udp');
    if (reply instanceof Promise) {
      const sent: Promise<void> = reply
        .then((bytes) => new Promise((resolve) => udp.send(bytes, port, address, resolve)))
        .catch(report)
        .then(() => void waiting.delete(sent));
      waiting.add(sent);
    } else if (reply) {
      udp.send(reply, port, address, ignoreUndeliverable);
    }
  } catch (error) {
    report(error);
  }
}

function ignoreUndeliverable(): void {
  // A datagram's source address is whatever its sender chose.
}

async function serveConnection({ responder, log }: DnsServerDeps, socket: Socket): Promise<void> {
  const address = socket.remoteAddress ?? '';
  const deadline = setTimeout(() => socket.destroy(), MESSAGE_DEADLINE_MS);
  socket.on('error', () => undefined);
  try {
    // Waiting for each write means that a client that does not read cannot make us buffer.
    for await (const packet of readFrames(socket)) {
      const reply = await responder.respond(packet, address, 'tcp');
      if (!reply) break;
      await new Promise((resolve) => socket.write(frame(reply), resolve));
      deadline.refresh();
    }
  } catch (err) {
    log.debug({ err, address }, 'DNS connection ended');
  } finally {
    clearTimeout(deadline);
    socket.destroy();
  }
}
