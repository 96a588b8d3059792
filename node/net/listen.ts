import { once } from 'node:events';
import type { AddressInfo, Server, Socket } from 'node:net';
import { formatSocketAddress, type SocketAddress } from '../../protocol/address.ts';
import { messageOf } from '../../protocol/parsed.ts';
import { clientKey } from './rate-limiter.ts';

/** Binds a TCP server, and gives the address that it took. `setting` names the port in errors. */
export async function listen(
  server: Server,
  { address, port }: SocketAddress,
  setting: string,
): Promise<SocketAddress> {
  try {
    await once(server.listen(port, address), 'listening');
    return { address, port: (server.address() as AddressInfo).port };
  } catch (error) {
    const noIpv6 = (error as NodeJS.ErrnoException).code === 'EAFNOSUPPORT';
    if (noIpv6 && address === '::') return listen(server, { address: '0.0.0.0', port }, setting);
    throw bindError(`TCP ${formatSocketAddress({ address, port })}`, setting, error);
  }
}

export function bindError(where: string, setting: string, cause: unknown): Error {
  const taken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
  const reason = taken ? 'another program has it' : messageOf(cause);
  return new Error(`cannot listen on ${where} (${setting}): ${reason}`, { cause });
}

export interface ConnectionLimits {
  total: number;
  perAddress: number;
  /** Addresses that speak for many clients. */
  isProxy?: (address: string) => boolean;
}

/** Closes connections past the limits as they arrive, so that no one client can hold them all. */
export function limitConnections(server: Server, limits: ConnectionLimits): void {
  const open = new Map<string, number>();
  server.maxConnections = limits.total;
  server.on('connection', (socket: Socket) => {
    const address = socket.remoteAddress ?? '';
    if (limits.isProxy?.(address)) return;
    const client = clientKey(address);
    const count = (open.get(client) ?? 0) + 1;
    open.set(client, count);
    socket.once('close', () => {
      const left = (open.get(client) ?? 1) - 1;
      if (left > 0) open.set(client, left);
      else open.delete(client);
    });
    if (count > limits.perAddress) socket.destroy();
  });
}
