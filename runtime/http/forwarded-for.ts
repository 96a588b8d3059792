import ipaddr from 'ipaddr.js';
import { isIP } from 'node:net';

/** Only the hops nearest to us can be trusted proxies, and the client writes the rest. */
export const MAX_HOPS = 16;

/**
 * Rewrites `X-Forwarded-For` with one spelling for each address, since the spelling is the key of
 * a rate limit. The list ends at a hop that is no address, so its proxy then counts as the client.
 */
export function canonicalForwardedFor(header: string): string {
  const hops = header.split(',').filter((hop) => hop.trim() !== '');
  const addresses = hops.slice(-MAX_HOPS).map((hop) => addressIn(hop.trim()));
  return addresses.slice(addresses.lastIndexOf(undefined) + 1).join(',');
}

/** Some proxies add the client's port, with or without brackets around an IPv6 address. */
function addressIn(hop: string): string | undefined {
  const host = isIP(hop) ? hop : hop.replace(/:[0-9]{1,5}$/, '').replace(/^\[(.*)\]$/, '$1');
  const [literal = ''] = host.split('%');
  return isIP(literal) && ipaddr.isValid(literal) ? ipaddr.process(literal).toString() : undefined;
}
