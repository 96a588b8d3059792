import { endpointHost, isPrivateEndpoint, parseOrigin } from '../../protocol/endpoint.ts';
import { hasDiscovery } from '../api/discovery.ts';
import type { NodeSpec } from '../api/node.ts';
import type { Finding } from './verdict.ts';

const SERVICE_HOST = /^[^.:]+$|\.svc(\.|$)/;

/** Why the seeds or discovery in a spec will not do what their author expects, if they will not. */
export function gossipWarning({ heartbeat, discovery, endpoints }: NodeSpec): Finding | undefined {
  if (heartbeat.seeds.length > 0 && !heartbeat.enabled) {
    return {
      reason: 'HeartbeatOff',
      message: 'The seeds are not used until heartbeat.enabled is true',
    };
  }
  if (endpoints.http !== undefined) return undefined;
  const outside = heartbeat.seeds.find(isOutside);
  if (outside === undefined && !hasDiscovery(discovery)) return undefined;
  const stranger = outside ?? 'A peer that discovery finds outside Kubernetes';
  return {
    reason: 'InternalEndpoint',
    message: `${stranger} cannot reach the Service address that is advertised to it; set endpoints.http`,
  };
}

function isOutside(seed: string): boolean {
  const origin = parseOrigin(seed);
  if (origin === undefined) return true;
  return !isPrivateEndpoint(origin) && !SERVICE_HOST.test(endpointHost(origin) ?? '');
}
