import { isIP } from 'node:net';
import { formatSocketAddress } from '../../protocol/address.ts';
import type { Member } from '../../protocol/cluster-file.ts';
import type { Service } from '../api/builtin.ts';
import type { DmpNode } from '../api/resource.ts';
import { configuredEndpoint } from './members.ts';
import { childMetadata, type Desired, nodeSelector } from './metadata.ts';
import { nodeId } from './names.ts';

const DNS_PORT = 53;

/** The admin port is left out: it takes no token. */
export function desiredService(node: DmpNode): Desired<Service> {
  // Server-side apply keys ports by number and protocol, so the two can share 53.
  const ports = [
    { name: 'http', protocol: 'TCP', port: 80, targetPort: 'http' },
    { name: 'dns-udp', protocol: 'UDP', port: DNS_PORT, targetPort: 'dns-udp' },
    { name: 'dns-tcp', protocol: 'TCP', port: DNS_PORT, targetPort: 'dns-tcp' },
  ];
  const spec = { selector: nodeSelector(node.name), ports };
  return { apiVersion: 'v1', kind: 'Service', metadata: childMetadata(node, node.name), spec };
}

function serviceEndpoint({ name, namespace }: DmpNode): string {
  return `http://${name}.${namespace}.svc`;
}

export function advertisedEndpoint(node: DmpNode): string {
  return configuredEndpoint(node) ?? serviceEndpoint(node);
}

/** Siblings dial the Service, so that they wait for no public DNS, Ingress or certificate. */
export function asMember(node: DmpNode): Member {
  return { id: nodeId(node.name), endpoint: advertisedEndpoint(node), dial: serviceEndpoint(node) };
}

/** Clients that are sent to a public URL could not reach a ClusterIP, and would wait on it. */
export function advertisedDnsEndpoint({ spec }: DmpNode, clusterIP = ''): string | undefined {
  const { http, dns } = spec.endpoints;
  if (dns !== undefined || http !== undefined || !isIP(clusterIP)) return dns;
  return formatSocketAddress({ address: clusterIP, port: DNS_PORT });
}
