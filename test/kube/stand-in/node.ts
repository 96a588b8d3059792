import type { Api } from './api.ts';
import { LOG_PORT, NODE_ADDRESS, NODE_NAME } from './settings.ts';

/** It is ready once and for all: the controller that would expect heartbeats is turned off. */
export async function registerNode(api: Api): Promise<void> {
  const labels = { 'kubernetes.io/hostname': NODE_NAME, 'kubernetes.io/os': 'linux' };
  const status = {
    capacity: { cpu: '8', memory: '16Gi', pods: '110' },
    conditions: [{ type: 'Ready', status: 'True', reason: 'StandIn' }],
    addresses: [{ type: 'InternalIP', address: NODE_ADDRESS }],
    daemonEndpoints: { kubeletEndpoint: { Port: LOG_PORT } },
  };
  const body = { metadata: { name: NODE_NAME, labels }, status };
  await api.call({ method: 'POST', path: '/api/v1/nodes', body });
}
