import type { ConfigMap } from '../api/builtin.ts';
import { API_VERSION } from '../api/group.ts';
import type { NodeSpec } from '../api/node.ts';
import type { DmpCluster } from '../api/resource.ts';
import { ownMembers } from './members.ts';
import { clusterChildMetadata, type Desired, keptClusterMetadata } from './metadata.ts';
import { recordName } from './names.ts';
import { type ClusterRecord, formatRecord } from './record.ts';

export type DesiredNode = Desired<{ apiVersion: string; kind: 'DmpNode'; spec: NodeSpec }>;

export function desiredNodes(cluster: DmpCluster, image: string): DesiredNode[] {
  return ownMembers(cluster).map(({ name, spec }) => ({
    apiVersion: API_VERSION,
    kind: 'DmpNode',
    metadata: clusterChildMetadata(cluster, name),
    spec: { ...spec, image },
  }));
}

export function desiredRecord(cluster: DmpCluster, record: ClusterRecord): Desired<ConfigMap> {
  return {
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: keptClusterMetadata(cluster, recordName(cluster.name)),
    data: formatRecord(record),
  };
}
