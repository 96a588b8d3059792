// What discovery means for nodes that only this machine can reach.
import { isIP } from 'node:net';
import type { Discovery } from '../../operator/api/discovery.ts';
import { addressRange, parseHostPort } from '../../protocol/address.ts';
import { localSeed, type PlacedNode } from './addresses.ts';
import { LOOPBACK } from './ports.ts';

const ANY_ADDRESS = '0.0.0.0';
const ANY_PORT = 0;

export function localDiscovery(
  { dht, rendezvous, lan }: Discovery,
  nodes: PlacedNode[],
): Discovery {
  return {
    dht: {
      ...dht,
      bootstrap: dht.bootstrap.map((url) => localSeed(url, nodes)),
      // No public address leads to a node here.
      endpoint: undefined,
      relay: undefined,
      stunServers: [],
      publicPort: undefined,
    },
    rendezvous: rendezvous && { ...rendezvous, port: ANY_PORT },
    lan,
  };
}

export function outsideRouters({ rendezvous }: Discovery): string[] {
  return (rendezvous?.routers ?? []).filter((router) => {
    const host = parseHostPort(router)?.host ?? '';
    return isIP(host) ? addressRange(host) !== 'loopback' : host !== 'localhost';
  });
}

/** Outside routers are contacted, as outside seeds are, and a socket on loopback could not. */
export function rendezvousHost(discovery: Discovery): string {
  return outsideRouters(discovery).length > 0 ? ANY_ADDRESS : LOOPBACK;
}
