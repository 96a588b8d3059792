import ipaddr from 'ipaddr.js';
import { isIP } from 'node:net';

const GLOBAL_IPV6 = ipaddr.IPv6.parseCIDR('2000::/3');

/** ipaddr.js's name for the range an IP literal lies in; `unicast` is the public internet. */
export function addressRange(literal: string): string {
  const address = ipaddr.process(literal);
  const range = address.range();
  const unallocated = address instanceof ipaddr.IPv6 && !address.match(GLOBAL_IPV6);
  return range === 'unicast' && unallocated ? 'reserved' : range;
}

export interface SocketAddress {
  address: string;
  port: number;
}

/** Reads `ip`, `ip:port` or `[ipv6]:port`, the forms of a manifest's `dns_endpoint`. */
export function parseDnsEndpoint(text: string): SocketAddress | undefined {
  if (isIP(text)) return { address: text, port: 53 };
  const [, ipv6, ipv4, digits] = /^(?:\[(.+)\]|([^:]+)):([0-9]{1,5})$/.exec(text) ?? [];
  const address = ipv6 ?? ipv4 ?? '';
  const port = Number(digits);
  const valid = isIP(address) === (ipv6 ? 6 : 4) && port >= 1 && port <= 65_535;
  return valid ? { address, port } : undefined;
}

export function formatSocketAddress({ address, port }: SocketAddress): string {
  return address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}

export interface HostPort {
  /** A name, or an IPv4 address. */
  host: string;
  port: number;
}

export function parseHostPort(text: string): HostPort | undefined {
  const [, host, digits] = /^([a-z0-9](?:[a-z0-9.-]{0,252})):([0-9]{1,5})$/i.exec(text) ?? [];
  const port = Number(digits);
  return host && port >= 1 && port <= 65_535 ? { host: host.toLowerCase(), port } : undefined;
}
