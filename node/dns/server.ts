import type { SocketAddress } from '../../protocol/address.ts';
import type { Logger } from '../log.ts';
import type { Responder } from './responder.ts';
import { serveTcp } from './tcp.ts';
import { serveUdp } from './udp.ts';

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
  const tcp = await serveTcp(deps, where);
  const udp = await serveUdp(deps, tcp.address).catch(async (error: unknown) => {
    await tcp.close();
    throw error;
  });
  return {
    address: tcp.address,
    async close() {
      await Promise.all([tcp.close(), udp.close()]);
    },
  };
}
